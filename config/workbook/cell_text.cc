#include "config/workbook/cell_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <iterator>

#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr int kSignificantPlaces = 15;
constexpr int64_t kDayMs = 86'400'000;

// The first section of a format, in lower case, without its literal text, colours and conditions.
// The brackets of elapsed time, as in [h], leave a [.
std::string format_symbols(std::string_view code) {
  std::string symbols;
  for (size_t at = 0; at < code.size() && code[at] != ';'; ++at) {
    const char c = code[at];
    if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else if (c == '"' || c == '[') {
      const size_t end = std::min(code.find(c == '"' ? '"' : ']', at + 1), code.size());
      const std::string_view inside = code.substr(at + 1, end - at - 1);
      if (c == '[' && inside.find_first_not_of("hmsHMS") == inside.npos) symbols += "[s";
      at = end;
    } else {
      symbols += is_letter(c) ? static_cast<char>(c | 0x20) : c;
    }
  }
  return symbols;
}

// As mm:ss.00 has, and unlike Rs.0.00 or USD 0.
bool has_only_zeros_of_seconds(std::string_view symbols) {
  const size_t zero = symbols.find('0');
  std::string_view before = symbols.substr(0, zero);
  before = before.substr(0, before.find_last_not_of(".,:") + 1);
  return symbols.find('0', symbols.find_first_not_of('0', zero)) == symbols.npos &&
         (before.ends_with("ss") || before.ends_with(":s") || before.ends_with("[s") ||
          symbols.starts_with("s.0"));
}

void append_clock(int64_t ms, std::string& out) {
  fmt::format_to(std::back_inserter(out), "{:02}:{:02}:{:02}", ms / 3'600'000, ms / 60'000 % 60,
                 ms / 1000 % 60);
  if (ms % 1000 != 0) fmt::format_to(std::back_inserter(out), ".{:03}", ms % 1000);
}

bool append_moment(double days, NumberFormat::Kind kind, DateSystem dates, std::string& out) {
  if (std::abs(days) > 4e6) return false;
  const int64_t ms = std::llround(days * kDayMs);
  if (kind == NumberFormat::Kind::kDuration ||
      (kind == NumberFormat::Kind::kTimeOfDay && ms < kDayMs)) {
    if (ms < 0) out += '-';
    append_clock(std::abs(ms), out);
    return true;
  }
  const int64_t time = (ms % kDayMs + kDayMs) % kDayMs;
  int64_t day = (ms - time) / kDayMs;
  // The 1900 system counts a 29 February in that year, which had none.
  if (dates == DateSystem::k1900 && day == 60) return false;
  if (dates == DateSystem::k1900 && day > 0 && day < 60) ++day;
  using std::chrono::year;
  const std::chrono::sys_days epoch =
      dates == DateSystem::k1900 ? year(1899) / 12 / 30 : year(1904) / 1 / 1;
  const std::chrono::year_month_day date = epoch + std::chrono::days(day);
  if (date.year() < year(1) || date.year() > year(9999)) return false;
  fmt::format_to(std::back_inserter(out), "{:04}-{:02}-{:02}", int{date.year()},
                 unsigned{date.month()}, unsigned{date.day()});
  if (time != 0) append_clock(time, out += 'T');
  return true;
}

void append_plain_digits(double value, size_t least_digits, std::string& out) {
  std::array<char, 32> buffer{};
  const char* const end = std::to_chars(buffer.begin(), buffer.end(), std::abs(value),
                                        std::chars_format::scientific, kSignificantPlaces - 1)
                              .ptr;
  // It reads d.dddddddddddddde+dd.
  int exponent = 0;
  std::from_chars(&buffer[kSignificantPlaces + 3], end, exponent);
  if (buffer[kSignificantPlaces + 2] == '-') exponent = -exponent;
  buffer[1] = buffer[0];
  std::string_view digits(&buffer[1], kSignificantPlaces);
  digits = digits.substr(0, digits.find_last_not_of('0') + 1);

  const size_t whole = std::max(exponent + 1, 0);
  if (value < 0) out += '-';
  out.append(std::max({least_digits, whole, size_t{1}}) - whole, '0');
  out += digits.substr(0, whole);
  if (digits.size() <= whole) {
    out.append(whole - digits.size(), '0');
  } else {
    (out += '.').append(std::max(-exponent - 1, 0), '0') += digits.substr(whole);
  }
}

// The UTF-16 unit of the escape that `text` starts with, or 0.
char32_t escaped_unit(std::string_view text) {
  if (text.size() < 7 || !text.starts_with("_x") || text[6] != '_') return 0;
  uint16_t unit = 0;
  return std::from_chars(&text[2], &text[6], unit, 16).ptr == &text[6] ? unit : 0;
}

}  // namespace

NumberFormat NumberFormat::of_code(std::string_view code) {
  const std::string symbols = format_symbols(code);
  const auto has = [&](std::string_view any) { return symbols.find_first_of(any) != symbols.npos; };
  const bool numeric = has("#?") || (has("0") && !has_only_zeros_of_seconds(symbols));
  if (numeric || symbols.find("general") != symbols.npos || symbols == "standard" ||
      !has("ymdhs")) {
    if (has("%/") || symbols.find("e+") != symbols.npos) return {};
    const std::string whole = symbols.substr(0, symbols.find('.'));
    const auto zeros = std::min<long>(std::count(whole.begin(), whole.end(), '0'), UINT8_MAX);
    return {Kind::kNumber, static_cast<uint8_t>(zeros)};
  }
  if (has("[")) return {Kind::kDuration};
  return {has("yd") || !has("hs") ? Kind::kDate : Kind::kTimeOfDay};
}

// From 27 on they are East Asian and Thai.
NumberFormat NumberFormat::built_in(uint32_t id) {
  const auto within = [&](uint32_t first, uint32_t last) { return id >= first && id <= last; };
  if (id == 46 || id == 79) return {Kind::kDuration};
  if (within(18, 21) || within(32, 33) || within(45, 47) || within(75, 76) || id == 78 ||
      id == 80) {
    return {Kind::kTimeOfDay};
  }
  if (within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81)) return {Kind::kDate};
  return {};
}

NumberText append_number(std::string_view stored, NumberFormat format, DateSystem dates,
                         std::string& out) {
  if (stored.starts_with('+')) stored.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(stored.begin(), stored.end(), value);
  if (error != std::errc() || end != stored.end() || !std::isfinite(value)) {
    return NumberText::kNoNumber;
  }
  if (format.kind != NumberFormat::Kind::kNumber) {
    return append_moment(value, format.kind, dates, out) ? NumberText::kWritten
                                                         : NumberText::kNoDate;
  }
  append_plain_digits(value, format.least_digits, out);
  return std::abs(value) >= 1e15 ? NumberText::kLostDigits : NumberText::kWritten;
}

std::string_view shortest_iso_date(std::string_view stored) {
  for (const std::string_view idle : {"Z", ".000000", ".000", "T00:00:00"}) {
    if (stored.ends_with(idle)) stored.remove_suffix(idle.size());
  }
  return stored;
}

void unescape_cell_text(std::string& text, size_t start) {
  start = text.find("_x", start);
  if (start == text.npos) return;
  const std::string escaped = text.substr(start);
  text.resize(start);
  for (std::string_view rest = escaped; !rest.empty();) {
    const char32_t unit = escaped_unit(rest);
    const char32_t low = unit >> 10 == 0x36 ? escaped_unit(rest.substr(7)) : 0;
    if (low >> 10 == 0x37) {
      append_utf8(0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff), text);
      rest.remove_prefix(14);
    } else if (unit != 0 && unit >> 11 != 0x1b) {  // not half of a surrogate pair
      append_utf8(unit, text);
      rest.remove_prefix(7);
    } else {
      text += rest[0];
      rest.remove_prefix(1);
    }
  }
}

}  // namespace atmost
