#include "config/keys/key_forms.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "config/keys/date_spelling.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr long kLongDigits = 8;
constexpr long kSpreadsheetDigits = 15;
constexpr size_t kMostLongNumbers = 4;

// The decimal mark, and the thousands separator if there is one.
struct NumberStyle {
  char point;
  char group;
};
constexpr NumberStyle kNumberStyles[] = {{'.', '\0'}, {'.', ','}, {',', '.'}};

enum class DateStyle { kDayFirst, kMonthFirst, kSerial, kIgnored };

size_t count_digits(std::string_view text, size_t at) {
  size_t end = at;
  while (end < text.size() && is_digit(text[end])) ++end;
  return end - at;
}

// One pass over a key, under one choice of styles.
class FormWriter {
 public:
  FormWriter(std::string_view key, NumberStyle numbers, DateStyle dates)
      : key_(key), numbers_(numbers), dates_(dates) {}

  KeyForm write() {
    while (at_ < key_.size()) {
      const char c = key_[at_];
      const bool starts_word = at_ == 0 || !is_letter(key_[at_ - 1]);
      if ((is_digit(c) || (is_letter(c) && starts_word)) && take_date()) continue;
      if (is_digit(c)) {
        take_number();
        continue;
      }
      // Spreadsheets drop a plus sign, and hide the apostrophe that marks a number as text.
      const bool sign = (c == '+' || c == '\'') && is_digit(peek(1)) && !follows_word();
      if (!sign) emit({&c, 1});
      ++at_;
    }
    return std::move(form_);
  }

  bool saw_date() const { return saw_date_; }

 private:
  char peek(size_t ahead) const { return at_ + ahead < key_.size() ? key_[at_ + ahead] : '\0'; }
  bool is_point(char c) const { return c == '.' || c == numbers_.point; }
  bool follows_word() const {
    return at_ > 0 && (is_letter(key_[at_ - 1]) || is_digit(key_[at_ - 1]));
  }

  void emit(std::string_view text) {
    form_.text += text;
    form_.skeleton += text;
  }

  // A date becomes a number, so that it also equals 20261221, or the spreadsheet's day count.
  bool take_date() {
    if (dates_ == DateStyle::kIgnored) return false;
    const auto spelled = read_date(key_.substr(at_), dates_ != DateStyle::kMonthFirst);
    if (!spelled) return false;
    using std::chrono::sys_days;
    const auto& date = spelled->date;
    const long number =
        dates_ == DateStyle::kSerial
            ? (sys_days(date) - sys_days(std::chrono::year(1899) / 12 / 30)).count()
            : int{date.year()} * 10'000L + unsigned{date.month()} * 100L + unsigned{date.day()};
    emit_number(std::to_string(number), 0, false);
    if (spelled->second_of_day != 0) emit("@" + std::to_string(spelled->second_of_day));
    at_ += spelled->length;
    return saw_date_ = true;
  }

  size_t take_digits(std::string& digits) {
    const size_t count = count_digits(key_, at_);
    digits += key_.substr(at_, count);
    at_ += count;
    return count;
  }

  void take_number() {
    const bool in_word = follows_word();
    // The parts of 1.2.10 are whole numbers.
    const bool in_series = at_ > 1 && is_point(key_[at_ - 1]) && is_digit(key_[at_ - 2]);
    std::string digits;
    const bool may_group = take_digits(digits) <= 3 && digits[0] != '0';
    while (may_group && peek(0) == numbers_.group && count_digits(key_, at_ + 1) == 3) {
      ++at_;
      take_digits(digits);
    }
    long exponent = 0;
    const size_t fraction = is_point(peek(0)) ? count_digits(key_, at_ + 1) : 0;
    const bool series = in_series || (is_point(peek(fraction + 1)) && is_digit(peek(fraction + 2)));
    if (fraction != 0 && !series) {
      ++at_;
      exponent = -static_cast<long>(take_digits(digits));
    }
    // 12e4 in the middle of a hexadecimal string is no power of ten.
    const size_t mark = peek(1) == '+' || peek(1) == '-' ? 2 : 1;
    const size_t power = peek(0) == 'e' ? count_digits(key_, at_ + mark) : 0;
    const bool scientific = power >= 1 && power <= 3 &&
                            (peek(1) == '+' || (!in_word && !is_letter(peek(mark + power))));
    const bool rounded = scientific && (peek(1) == '+' || exponent != 0);
    if (scientific) {
      exponent += std::stol(std::string(key_.substr(at_ + 1, mark - 1 + power)));
      at_ += mark + power;
    }
    emit_number(std::move(digits), exponent, rounded);
  }

  // The number is `digits` times ten to the `exponent`.
  void emit_number(std::string digits, long exponent, bool rounded) {
    digits.erase(0, digits.find_first_not_of('0'));
    const long written = std::ssize(digits);
    const long length = digits.empty() ? 0 : written + exponent;  // before the decimal mark
    digits.erase(digits.find_last_not_of('0') + 1);
    const std::string text = "\1" + digits + "e" + std::to_string(length) + "\1";
    form_.text += text;
    if (length < kLongDigits || length > 308 || form_.long_numbers.size() == kMostLongNumbers) {
      form_.skeleton += text;
      return;
    }
    form_.skeleton += '\2';
    const long leading = std::min(std::ssize(digits), 24L);
    const std::string plain = digits.substr(0, leading) + "e" + std::to_string(length - leading);
    LongNumber number{std::strtold(plain.c_str(), nullptr)};
    // Excel zeroes digits past the 15th, and a double keeps up to 17.
    const bool zeroed = length > kSpreadsheetDigits && std::ssize(digits) < std::min(length, 18L);
    if (rounded || zeroed) {
      const long kept = rounded ? std::min(written, kSpreadsheetDigits) : kSpreadsheetDigits;
      const long double step = std::pow(10.0L, length - kept);
      number.kept_digits = kept;
      number.least = number.value - step * 0.501L;
      number.most = number.value + step * (kept == kSpreadsheetDigits ? 0.9999L : 0.501L);
    }
    form_.long_numbers.push_back(number);
  }

  std::string_view key_;
  NumberStyle numbers_;
  DateStyle dates_;
  size_t at_ = 0;
  bool saw_date_ = false;
  KeyForm form_;
};

}  // namespace

std::vector<KeyForm> key_forms(std::string_view folded) {
  const bool has_marks = folded.find_first_of(".,") != std::string::npos;
  std::vector<KeyForm> forms;
  for (const NumberStyle numbers : kNumberStyles) {
    for (const DateStyle dates :
         {DateStyle::kDayFirst, DateStyle::kMonthFirst, DateStyle::kSerial, DateStyle::kIgnored}) {
      FormWriter writer(folded, numbers, dates);
      KeyForm form = writer.write();
      const auto same = [&](const KeyForm& other) { return other.text == form.text; };
      if (std::none_of(forms.begin(), forms.end(), same)) forms.push_back(std::move(form));
      if (!writer.saw_date()) break;
    }
    if (!has_marks) break;
  }
  return forms;
}

}  // namespace atmost
