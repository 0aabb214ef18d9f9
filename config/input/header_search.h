// Finds the header of a table among the titles above it. The header is the row that holds the
// columns which the job file names; where it names none, the shape of the rows decides.
#pragma once

#include <cstdint>
#include <span>

#include "config/input/column_habits.h"
#include "config/input/table_reader.h"

namespace atmost {

inline constexpr size_t kMostTitles = 20;

// One of the first rows that are not blank.
struct SampledRow {
  uint64_t line = 0;
  size_t width = 0;
  size_t filled = 0;  // cells that are not blank
  size_t named = 0;   // used columns that it holds
  bool after_blank = false;
};

size_t count_named(Cells cells, const Expectation& expected);

// The place of the header in `rows`.
size_t find_header(std::span<const SampledRow> rows, const Expectation& expected);

// Skipping a row that is really a job would lose it, so a title must be unlike a row.
bool titles_are_clear(std::span<const SampledRow> rows, size_t header);

}  // namespace atmost
