#include "config/text/decimal.h"

#include <algorithm>

#include "config/text/unicode.h"

namespace atmost {
namespace {

std::string_view take_digit_run(std::string_view& text) {
  const size_t length = std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
  const std::string_view run = text.substr(0, length);
  text.remove_prefix(length);
  return run;
}

// What sets thousands apart at the start of `text`, if anything.
std::string_view group_mark_at(std::string_view text) {
  for (const std::string_view mark : {",", ".", "'", " ", "\u2019", "\u00a0", "\u202f"}) {
    if (text.starts_with(mark)) return mark;
  }
  return "";
}

// Groups have three digits. In India, all but the last have two.
bool read_whole_part(std::string_view text, std::string& digits) {
  digits = take_digit_run(text);
  if (text.empty()) return true;
  const std::string_view mark = group_mark_at(text);
  const size_t first = digits.size();
  if (mark.empty() || first == 0 || first > 3 || digits[0] == '0') return false;
  for (size_t inner = 0; text.starts_with(mark);) {
    text.remove_prefix(mark.size());
    const std::string_view group = take_digit_run(text);
    digits += group;
    if (text.empty()) return group.size() == 3;
    if (inner == 0) inner = group.size() == 2 && first <= 2 && mark == "," ? 2 : 3;
    if (group.size() != inner) return false;
  }
  return false;
}

bool read_with_mark(std::string_view text, char mark, Decimal& number) {
  const size_t at = text.find(mark);
  number.fraction.clear();
  if (at != std::string_view::npos) {
    std::string_view rest = text.substr(at + 1);
    number.fraction = take_digit_run(rest);
    if (number.fraction.empty() || !rest.empty()) return false;
  }
  if (text.empty() || !read_whole_part(text.substr(0, at), number.whole)) return false;
  number.whole.erase(0, number.whole.find_first_not_of('0'));
  return number.whole.size() + number.fraction.size() <= kMaxDecimalDigits;
}

std::string_view without_last_zeros(std::string_view digits) {
  return digits.substr(0, digits.find_last_not_of('0') + 1);
}

}  // namespace

std::string Decimal::text() const {
  return (negative ? "-" : "") + (whole.empty() ? "0" : whole) + (fraction.empty() ? "" : ".") +
         fraction;
}

std::weak_ordering Decimal::operator<=>(const Decimal& other) const {
  if (negative != other.negative) return other.negative <=> negative;
  const Decimal& left = negative ? other : *this;
  const Decimal& right = negative ? *this : other;
  if (left.whole.size() != right.whole.size()) return left.whole.size() <=> right.whole.size();
  if (left.whole != right.whole) return left.whole <=> right.whole;
  return without_last_zeros(left.fraction) <=> without_last_zeros(right.fraction);
}

NumberReading read_decimal(std::string_view text, DecimalMark mark, Decimal& number) {
  text = trim(text);
  const bool minus = text.starts_with('-');
  if (minus || text.starts_with('+')) text.remove_prefix(1);

  const bool either = mark == DecimalMark::kUnknown || mark == DecimalMark::kPointIfAlone;
  if (!read_with_mark(text, mark == DecimalMark::kComma ? ',' : '.', number)) {
    if (!either || !read_with_mark(text, ',', number)) return NumberReading::kNotANumber;
  } else if (either && (number.fraction.empty() || number.fraction.size() == 3) &&
             text.find_first_of(mark == DecimalMark::kUnknown ? ",." : ",") != text.npos) {
    // Any other number of decimals could not be a group of thousands.
    if (Decimal other; read_with_mark(text, ',', other)) return NumberReading::kTwoWays;
  }
  number.negative = minus && !(number.whole.empty() && without_last_zeros(number.fraction).empty());
  return NumberReading::kNumber;
}

}  // namespace atmost
