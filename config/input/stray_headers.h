// Recognises a header that stands where a row should: that of a second file, joined to the first,
// or that of a file which was said to have none.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "config/input/column_habits.h"

namespace atmost {

class HeaderNames {
 public:
  HeaderNames() = default;
  explicit HeaderNames(Cells names);

  // Whether the row is mostly these names, in any order or letter case.
  bool repeated_in(Cells cells, bool first_row) const;

 private:
  bool may_be_in(Cells cells) const;

  std::vector<std::string> folded_;  // sorted
  std::string only_name_;            // if there is but one
  // For a first byte, a bit for each length of name, so that few cells need folding.
  std::array<uint64_t, 256> lengths_{};
};

// Whether `row` names the values that `others` has learnt, rather than being more of them.
// `names` are what the job file calls the columns.
bool heads_the_rest(Cells row, const ColumnHabits& others, const std::vector<std::string>& names);

}  // namespace atmost
