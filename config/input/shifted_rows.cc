#include "config/input/shifted_rows.h"

#include <algorithm>
#include <cmath>

#include "config/text/unicode.h"

namespace atmost {
namespace {

size_t leading_digits(std::string_view text) {
  return std::ranges::find_if_not(text, is_digit) - text.begin();
}

// As 1 and 200.50, or 1.200 and 50, would be with a comma between them.
bool are_one_number(std::string_view left, std::string_view right) {
  const size_t digits = leading_digits(right);
  if ((digits != 2 && digits != 3) || left.empty() || !is_digit(left.back())) return false;
  const std::optional<Amount> whole = read_amount(left);
  if (!whole || right.find_first_not_of("0123456789.") != right.npos) return false;
  const size_t point = left.rfind('.');
  if (digits == 3) return point == left.npos && (*whole)[0] != 0 && std::abs((*whole)[0]) < 1000;
  return right.find('.') == right.npos && (point == left.npos || left.size() - point == 4);
}

}  // namespace

ShiftedRows::ShiftedRows(std::vector<bool> used, char delimiter)
    : used_(std::move(used)), delimiter_(delimiter) {
  needed_ = used_.rend() - std::find(used_.rbegin(), used_.rend(), true);
}

void ShiftedRows::add(uint64_t line, Cells cells, bool is_short, const ColumnHabits& habits) {
  if (needed_ == used_.size()) return;
  any_short_ = any_short_ || is_short;
  if (delimiter_ == ',' && !numbers_follow_) look_for_split_number(line, cells);
  if (!sample_.keep(line, cells) && any_short_ && !later_shift_)
    later_shift_ = shift_in(line, cells, habits);
}

void ShiftedRows::look_for_split_number(uint64_t line, Cells cells) {
  if (cells.size() <= needed_ || leading_digits(cells[needed_]) == 0) return;
  // The first column is more likely to be an id.
  for (size_t i = needed_; i > 1; --i) {
    if (!used_[i - 1] || !are_one_number(cells[i - 1], cells[i])) continue;
    if (!split_number_)
      split_number_ = Shift{line, std::string(cells[i - 1]) + ',' + std::string(cells[i])};
    return;
  }
  numbers_follow_ = read_amount(cells[needed_]).has_value();
}

std::optional<ShiftedRows::Shift> ShiftedRows::shift_in(uint64_t line, Cells cells,
                                                        const ColumnHabits& habits) const {
  for (size_t i = 0; i < std::min(needed_, cells.size()); ++i) {
    // The next cell is what this one should be.
    const bool pushed =
        used_[i] && i + 1 < cells.size() && habits.unlike(i, cells[i]) && !is_blank(cells[i + 1]) &&
        !habits.unlike(i, cells[i + 1]) &&
        habits.always(i, ColumnHabits::kLetter) == std::ranges::any_of(cells[i + 1], is_letter);
    // This cell is what the next one should be.
    const bool pulled = cells.size() < used_.size() && i + 1 < needed_ &&
                        habits.always(i, ColumnHabits::kLetter) &&
                        habits.never(i, ColumnHabits::kValue) &&
                        habits.always(i + 1, ColumnHabits::kValue) && looks_like_value(cells[i]);
    if (pushed || pulled) return Shift{line, std::string(cells[i])};
  }
  return std::nullopt;
}

std::optional<ShiftedRows::Shift> ShiftedRows::finish(const ColumnHabits& habits) const {
  if (!any_short_) return std::nullopt;
  if (split_number_ && !numbers_follow_) return split_number_;
  for (const KeptRow& row : sample_.rows()) {
    const std::vector<std::string_view> cells = row.views();
    if (auto shift = shift_in(row.line, cells, habits.without(cells))) return shift;
  }
  return later_shift_;
}

}  // namespace atmost
