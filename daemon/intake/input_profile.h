// What one reading of an input shows of each column: whether it could be the key, holds amounts, or
// holds digits that a spreadsheet would spoil. `atmost init` writes a job file from it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/input/row_source.h"
#include "daemon/batch/column_sums.h"

namespace atmost {

struct ColumnProfile {
  std::string name;
  bool filled = true;        // in every row
  bool distinct = true;      // filled, and no two values make one key
  bool counts_rows = true;   // 1, 2, 3 or 0, 1, 2: a sort would deal these out anew
  bool digits = true;        // only
  bool rounded = false;      // some value is spelled like 1.2E+15
  bool json_numbers = true;  // only
  size_t shortest = SIZE_MAX;
  size_t longest = 0;

  // The rest means something only if every value is a number.
  bool numbers = true;
  bool has_decimals = false;
  std::string decimal_mark;  // for [expect], if it must be said
  DecimalSum sum;
  Decimal max;

  bool holds_amounts() const;
  // Long runs of digits, such as an account has.
  bool holds_codes() const { return digits && longest >= 8 && longest <= 64 && !holds_amounts(); }
};

struct InputProfile {
  uint64_t rows = 0;
  std::vector<ColumnProfile> columns;

  // The likeliest of the columns that would do, if any would.
  const ColumnProfile* best_key() const;
};

// Reads `source` to its end.
InputProfile profile_input(RowSource& source);

}  // namespace atmost
