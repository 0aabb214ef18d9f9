// Finds the delimiter and the header of delimited text, from a sample of its start. Two readings
// that both fit are refused, never ranked.
#pragma once

#include <cstddef>

#include "config/input/table_reader.h"

namespace atmost {

struct CsvLayout {
  char delimiter = ',';
  size_t titles = 0;  // the rows above the header that are not blank
};

// Consumes nothing of `text`.
CsvLayout detect_layout(TextStream& text, const Expectation& expected);

}  // namespace atmost
