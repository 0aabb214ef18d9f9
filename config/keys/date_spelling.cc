#include "config/keys/date_spelling.h"

#include <algorithm>
#include <charconv>

#include "config/keys/month_names.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

struct DatePart {
  unsigned value = 0;
  size_t digits = 0;  // 0 for the name of a month
};

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::optional<DatePart> take_date_part(std::string_view& text) {
  if (text.empty()) return std::nullopt;
  const auto same_kind = is_digit(text[0]) ? is_digit : is_letter;
  const auto word =
      text.substr(0, std::find_if_not(text.begin(), text.end(), same_kind) - text.begin());
  DatePart part;
  if (is_digit(text[0])) {
    if (word.size() == 3 || word.size() > 4) return std::nullopt;
    std::from_chars(word.begin(), word.end(), part.value);
    part.digits = word.size();
  } else {
    const std::optional<unsigned> month = month_named(word);
    if (!month) return std::nullopt;
    part.value = *month;
  }
  text.remove_prefix(word.size());
  return part;
}

// Removes a separator and the part after it, or nothing.
std::optional<DatePart> take_next_part(std::string_view& text, bool spaces_too) {
  for (const std::string_view separator : {". ", ", ", "-", "/", ".", " "}) {
    std::string_view rest = text;
    if (!take_prefix(rest, separator)) continue;
    const auto part = take_date_part(rest);
    if (!part || (separator.back() == ' ' && !spaces_too && part->digits != 0)) break;
    text = rest;
    return part;
  }
  return std::nullopt;
}

std::optional<std::chrono::year_month_day> make_date(DatePart year, DatePart month, DatePart day) {
  if (year.digits < 2 || month.digits > 2 || day.digits == 0 || day.digits > 2) return std::nullopt;
  if (year.digits == 2) year.value += year.value < 30 ? 2000 : 1900;  // as Excel does
  const auto date = std::chrono::year(static_cast<int>(year.value)) /
                    std::chrono::month(month.value) / std::chrono::day(day.value);
  if (!date.ok() || year.value < 1900 || year.value > 2200) return std::nullopt;
  return date;
}

// Removes " 14:30", "t14:30:00z" or " 2:30 pm".
unsigned take_time_of_day(std::string_view& text) {
  std::string_view rest = text;
  if (!take_prefix(rest, " ") && !take_prefix(rest, "t")) return 0;
  const auto hour = take_date_part(rest);
  const auto minute = take_prefix(rest, ":") ? take_date_part(rest) : std::nullopt;
  if (!hour || !minute) return 0;
  const auto second = take_prefix(rest, ":") ? take_date_part(rest) : std::nullopt;
  take_prefix(rest, ".000");
  take_prefix(rest, "z");
  unsigned hours = hour->value;
  if (take_prefix(rest, " am")) hours %= 12;
  if (take_prefix(rest, " pm")) hours = hours % 12 + 12;
  text = rest;
  return (hours * 60 + minute->value) * 60 + (second ? second->value : 0);
}

}  // namespace

std::optional<SpelledDate> read_date(std::string_view text, bool day_first) {
  std::string_view rest = text;
  const auto a = take_date_part(rest);
  const auto b = a ? take_next_part(rest, a->digits == 0) : std::nullopt;
  if (!b) return std::nullopt;
  const size_t two_parts = text.size() - rest.size();
  const bool named = a->digits == 0 || b->digits == 0;
  // 7-21/12 is the seventh of something, and then the start of a date.
  const bool same_separator = rest.starts_with(text[two_parts - b->digits - 1]);
  if (const auto c = named || same_separator ? take_next_part(rest, named) : std::nullopt) {
    auto date = a->digits == 4 ? make_date(*a, *b, *c) : make_date(*c, *b, *a);
    const auto month_first = b->digits != 0 ? make_date(*c, *a, *b) : std::nullopt;
    if (month_first && (!date || !day_first)) date = month_first;
    if (date) {
      const unsigned second = take_time_of_day(rest);
      return SpelledDate{*date, second, text.size() - rest.size()};
    }
  }
  // A month, as in 2026-12, which a spreadsheet turns into Dec-26 or into its first day.
  const DatePart first_day{1, 1};
  if (a->digits == 4 && (text[4] == '.' || b->digits == 1)) return std::nullopt;
  if (a->digits != 4 && a->digits != 0) return std::nullopt;
  const auto date = a->digits == 4 ? make_date(*a, *b, first_day) : make_date(*b, *a, first_day);
  if (!date) return std::nullopt;
  return SpelledDate{*date, 0, two_parts};
}

}  // namespace atmost
