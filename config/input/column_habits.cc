#include "config/input/column_habits.h"

#include <algorithm>
#include <bitset>

#include "config/text/unicode.h"

namespace atmost {
namespace {

using Traits = std::bitset<ColumnHabits::kTraits>;

Traits traits_of(std::string_view cell) {
  cell = trim(cell);
  Traits traits;
  traits[ColumnHabits::kFilled] = !cell.empty();
  traits[ColumnHabits::kAmount] = read_amount(cell).has_value();
  traits[ColumnHabits::kValue] = traits[ColumnHabits::kAmount] || looks_like_value(cell);
  traits[ColumnHabits::kDigit] = std::any_of(cell.begin(), cell.end(), is_digit);
  traits[ColumnHabits::kLetter] = std::any_of(cell.begin(), cell.end(), is_letter);
  traits[ColumnHabits::kAtSign] = cell.find('@') != cell.npos;
  traits[ColumnHabits::kSpace] = cell.find(' ') != cell.npos;
  return traits;
}

// Removes what stands before an amount's digits, as in "-$5", "(EUR 5)" or "Fr. 5". Returns whether
// that makes it negative.
bool take_sign_and_currency(std::string_view& cell) {
  bool negative = false;
  for (int part = 0; part < 4 && !cell.empty() && !is_digit(cell[0]); ++part) {
    const bool minus = cell[0] == '-' || cell[0] == '(' || cell.starts_with("\u2212");
    // The pound, the yen and a no-break space; then the block of currency signs.
    const bool sign = minus || cell[0] == '+' || cell[0] == '$' || cell[0] == ' ' ||
                      cell[0] == '\xc2' || cell.starts_with("\xe2\x82") ||
                      cell.starts_with("\uffe5");
    size_t length = sign ? std::max<size_t>(utf8_length(cell), 1) : 0;
    if (!sign) {
      while (length < 3 && length < cell.size() && is_letter(cell[length])) ++length;
      if (length == 0 || length == cell.size()) break;
      if (cell[length] != ' ' && cell[length] != '$' && cell[length] != '.') break;
      ++length;
    }
    negative = negative || minus;
    cell.remove_prefix(length);
  }
  return negative;
}

// The length of the mark that `text` starts with, if digits follow it.
size_t mark_between_digits(std::string_view text) {
  size_t length = text[0] == '.' || text[0] == ',' || text[0] == ' ' || text[0] == '\'' ? 1 : 0;
  if (length == 0 && text.starts_with("\u00a0")) length = 2;
  if (length == 0 && (text.starts_with("\u202f") || text.starts_with("\u2019"))) length = 3;
  return length != 0 && text.size() > length && is_digit(text[length]) ? length : 0;
}

}  // namespace

// Flattened, as every row passes here and a unity build runs out of room to inline.
[[gnu::flatten]] std::optional<Amount> read_amount(std::string_view cell) {
  bool negative = take_sign_and_currency(cell);
  if (cell.empty() || !is_digit(cell[0]) || cell.size() > 40) return std::nullopt;
  double digits = 0;
  double scale = 1;  // of the last group
  char mark = '\0';
  char mark_before = '\0';
  while (true) {
    for (scale = 1; !cell.empty() && is_digit(cell[0]); cell.remove_prefix(1)) {
      digits = 10 * digits + (cell[0] - '0');
      scale *= 10;
    }
    const size_t length = cell.empty() ? 0 : mark_between_digits(cell);
    if (length == 0) break;
    if (mark != '\0' && scale != 100 && scale != 1000) return std::nullopt;
    mark_before = mark;
    mark = cell[0];
    cell.remove_prefix(length);
  }
  if (!cell.empty()) {
    const bool unit = cell.size() <= 8 && cell.size() > (is_letter(cell[0]) ? 1U : 0U) &&
                      std::none_of(cell.begin(), cell.end(), is_digit) && cell[0] != '@';
    if (!unit) return std::nullopt;
    negative = negative || cell[0] == '-';
  }
  if (negative) digits = -digits;
  const bool decimals = (mark == '.' || mark == ',') && mark != mark_before;
  if (!decimals && mark != '\0' && scale != 1000) return std::nullopt;
  if (!decimals) return Amount{digits, digits};
  return Amount{digits / scale, scale == 1000 && mark_before == '\0' ? digits : digits / scale};
}

bool looks_like_value(std::string_view cell) {
  const bool numeric = std::any_of(cell.begin(), cell.end(), is_digit) &&
                       cell.find_first_not_of("0123456789+-.,:/ ") == cell.npos;
  const size_t at = cell.find('@');
  return numeric || (at != cell.npos && at > 0) || cell.find("://") != cell.npos;
}

bool same_kind(std::string_view a, std::string_view b) {
  const Traits differ = traits_of(a) ^ traits_of(b);
  return differ[ColumnHabits::kFilled] ||
         !(differ[ColumnHabits::kValue] || differ[ColumnHabits::kAtSign] ||
           differ[ColumnHabits::kDigit]);
}

void ColumnHabits::count(Cells cells, int step) {
  rows_ += step;
  for (size_t i = 0; i < std::min(cells.size(), columns_.size()); ++i) {
    if (cells[i].empty()) continue;
    const Traits traits = traits_of(cells[i]);
    for (size_t trait = 0; trait < kTraits; ++trait) {
      if (traits[trait]) columns_[i].counts[trait] += step;
    }
    columns_[i].longest = std::max(columns_[i].longest, trim(cells[i]).size());
    columns_[i].shortest = std::min(columns_[i].shortest, trim(cells[i]).size());
  }
}

ColumnHabits ColumnHabits::without(Cells cells) const {
  ColumnHabits others = *this;
  others.count(cells, -1);
  return others;
}

bool ColumnHabits::always(size_t column, Trait trait) const {
  const auto& counts = columns_[column].counts;
  return counts[trait] != 0 && counts[trait] == counts[kFilled];
}

bool ColumnHabits::unlike(size_t column, std::string_view cell) const {
  const Traits traits = traits_of(cell);
  const auto lacks = [&](Trait trait) { return !traits[trait] && always(column, trait); };
  return traits[kFilled] && (lacks(kValue) || lacks(kAtSign) || (lacks(kDigit) && !traits[kValue]));
}

bool ColumnHabits::is_remark(size_t column, std::string_view cell) const {
  return unlike(column, cell) ||
         (traits_of(cell)[kSpace] && never(column, kSpace) && !never(column, kFilled));
}

bool ColumnHabits::is_identifier(size_t column, std::string_view cell, bool digits_too) const {
  const Traits traits = traits_of(cell);
  if (traits[kAtSign]) return !never(column, kAtSign);
  if (!traits[kDigit] || never(column, kDigit) || is_remark(column, cell)) return false;
  if (trim(cell).size() > 2 * columns_[column].longest) return false;
  if (traits[kLetter]) return !never(column, kLetter) && (digits_too || !traits[kAmount]);
  return digits_too && !always(column, kLetter) && trim(cell).size() >= columns_[column].shortest;
}

}  // namespace atmost
