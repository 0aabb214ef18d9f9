// Where rows may end early, a row's width no longer shows that a delimiter is stray or missing.
// This looks at the values instead: 1,200 taken for two cells, or a number in a column of names.
#pragma once

#include <optional>
#include <vector>

#include "config/input/row_sample.h"

namespace atmost {

class ShiftedRows {
 public:
  struct Shift {
    uint64_t line = 0;
    std::string cells;  // those that look wrong
  };

  // `used` has an entry for each column.
  ShiftedRows(std::vector<bool> used, char delimiter);

  // Takes every row, before `habits` has learnt it.
  void add(uint64_t line, Cells cells, bool is_short, const ColumnHabits& habits);
  // Nothing, unless some row was short.
  std::optional<Shift> finish(const ColumnHabits& habits) const;

 private:
  void look_for_split_number(uint64_t line, Cells cells);
  std::optional<Shift> shift_in(uint64_t line, Cells cells, const ColumnHabits& habits) const;

  std::vector<bool> used_;
  size_t needed_ = 0;  // the columns up to the last used one
  char delimiter_;
  bool any_short_ = false;
  RowSample sample_;
  std::optional<Shift> later_shift_;
  std::optional<Shift> split_number_;
  // The column after those needed has a number that cannot have been pushed there.
  bool numbers_follow_ = false;
};

}  // namespace atmost
