#include "config/text/units.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>
#include <string>

#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};

constexpr Unit kTimeUnits[] = {
    {"ns", 1},         {"us", 1e3},      {"ms", 1e6},      {"s", 1e9},        {"sec", 1e9},
    {"second", 1e9},   {"seconds", 1e9}, {"m", 60e9},      {"min", 60e9},     {"minute", 60e9},
    {"minutes", 60e9}, {"h", 3600e9},    {"hour", 3600e9}, {"hours", 3600e9}, {"d", 86400e9},
    {"day", 86400e9},  {"days", 86400e9}};
constexpr Unit kSizeUnits[] = {{"b", 1},        {"kb", 1e3},     {"mb", 1e6},     {"gb", 1e9},
                               {"tb", 1e12},    {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30},
                               {"tib", 0x1p40}, {"k", 0x1p10},   {"m", 0x1p20},   {"g", 0x1p30}};

// Removes a number without sign or exponent from the front of `text`.
std::optional<double> take_amount(std::string_view& text) {
  text = trim(text);
  if (text.empty() || !is_digit(text[0])) return std::nullopt;
  double amount = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), amount, std::chars_format::fixed);
  if (error != std::errc()) return std::nullopt;
  text = trim(text.substr(end - text.data()));
  return amount;
}

// Removes a number and its unit from the front of `text`.
std::optional<double> take_quantity(std::string_view& text, std::span<const Unit> units) {
  const auto amount = take_amount(text);
  if (!amount) return std::nullopt;
  const size_t length = std::find_if_not(text.begin(), text.end(), is_letter) - text.begin();
  const std::string name = fold_case(text.substr(0, length));
  text = trim(text.substr(length));
  for (const Unit& unit : units) {
    if (unit.name == name) return *amount * unit.factor;
  }
  return std::nullopt;
}

std::optional<std::chrono::nanoseconds> whole_nanoseconds(double amount) {
  if (amount > static_cast<double>(kMaxDurationNs)) return std::nullopt;
  return std::chrono::nanoseconds(std::llround(amount));
}

}  // namespace

std::optional<std::chrono::nanoseconds> parse_duration(std::string_view text) {
  double total = 0;
  do {
    const auto part = take_quantity(text, kTimeUnits);
    if (!part) return std::nullopt;
    total += *part;
  } while (!text.empty());
  return whole_nanoseconds(total);
}

std::optional<uint64_t> parse_size(std::string_view text) {
  const auto bytes = take_quantity(text, kSizeUnits);
  if (!bytes || !text.empty() || *bytes > 0x1p62) return std::nullopt;
  return std::llround(*bytes);
}

std::optional<std::chrono::nanoseconds> parse_rate(std::string_view text) {
  const auto starts = take_amount(text);
  if (!starts || *starts <= 0 || !text.starts_with('/')) return std::nullopt;
  text = trim(text.substr(1));
  const bool counted = !text.empty() && is_digit(text[0]);
  const auto period = parse_duration((counted ? "" : "1") + std::string(text));
  if (!period || period->count() == 0) return std::nullopt;
  return whole_nanoseconds(std::ceil(static_cast<double>(period->count()) / *starts));
}

}  // namespace atmost
