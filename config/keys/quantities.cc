#include "config/keys/quantities.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "config/text/unicode.h"

namespace atmost {
namespace {

// Removes the digits and decimals that `text` starts with.
std::optional<double> take_unsigned(std::string_view& text) {
  std::string digits(text.substr(0, text.find_first_not_of("0123456789.,")));
  std::replace(digits.begin(), digits.end(), ',', '.');
  double value = 0;
  const char* const end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  text.remove_prefix(digits.size());
  return value;
}

// Of the four operations and %. A space adds, as in 1 1/2.
std::optional<double> evaluate(std::string_view text) {
  double sum = 0;
  double term = 0;
  for (char operation = '+'; !text.empty();) {
    if (std::string_view("+-*/ ").find(text[0]) != text.npos) {
      operation = text[0];
      text.remove_prefix(1);
    }
    std::optional<double> number = take_unsigned(text);
    if (!number) return std::nullopt;
    if (text.starts_with('%')) {
      *number /= 100;
      text.remove_prefix(1);
    }
    if (operation == '*' || operation == '/') {
      if (*number == 0) return std::nullopt;
      term = operation == '*' ? term * *number : term / *number;
    } else {
      sum += term;
      term = operation == '-' ? -*number : *number;
    }
  }
  return std::isfinite(sum + term) ? std::optional(sum + term) : std::nullopt;
}

bool remove_around(std::string_view& text, std::string_view front, std::string_view back) {
  if (text.size() <= front.size() + back.size() || !text.starts_with(front) ||
      !text.ends_with(back)) {
    return false;
  }
  text = trim(text.substr(front.size(), text.size() - front.size() - back.size()));
  return true;
}

void add_dressed_number(std::string_view text, Spellings& out) {
  const size_t length = text.size();
  bool negative = remove_around(text, "(", ")") || remove_around(text, "", "-");
  const bool signed_otherwise = negative;
  negative = remove_around(text, "-", "") || negative;
  std::string currency;
  for (const std::string_view sign : {"$", "€", "£", "¥", "₹", "eur", "usd", "gbp", "chf"}) {
    if (remove_around(text, sign, "") || remove_around(text, "", sign)) currency = sign;
  }
  negative = remove_around(text, "-", "") || negative;
  const bool bare_point =
      text.size() > 1 && (text[0] == '.' || text[0] == ',' || text.back() == '.');
  if (text.find_first_not_of("0123456789.,' ") != text.npos ||
      (!bare_point && !signed_otherwise && (currency.empty() || text.size() == length))) {
    return;
  }
  remove_around(text, "", ".");
  const std::string number =
      fmt::format("{}{}{}", negative ? "-" : "", is_digit(text[0]) ? "" : "0", text);
  out.push_back({number + currency});
  if (!currency.empty()) out.push_back({number, Fidelity::kLossy});
}

// A cell keeps 15 digits, and shows fewer. A shorter decimal may be a version, and is left alone.
void add_rounded(std::string_view text, Spellings& out) {
  const bool negative = remove_around(text, "-", "");
  const size_t mark = text.find_first_of(".,");
  if (mark == text.npos || text.size() - mark <= 6) return;
  const size_t decimals = text.size() - mark - 1;
  const std::optional<double> value = take_unsigned(text);
  if (!value || !text.empty()) return;
  for (size_t kept = 2; kept < std::min<size_t>(decimals, 21); ++kept) {
    out.push_back({fmt::format("{:.{}f}", negative ? -*value : *value, kept), Fidelity::kLossy});
  }
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

}  // namespace

void add_quantity_spellings(std::string_view folded, Spellings& out) {
  if (folded.empty()) return;
  if (is_among(folded, {"wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "sand",
                        "tosi", "prawda", "pravda", "истина"})) {
    out.push_back({"true"});
  } else if (is_among(folded, {"falsch", "faux", "falso", "onwaar", "falskt", "falsk", "epatosi",
                               "falsz", "nepravda", "ложь"})) {
    out.push_back({"false"});
  } else if (folded == "true" || folded == "false") {
    out.push_back({folded == "true" ? "1" : "0", Fidelity::kLossy});
  }

  constexpr std::string_view kError = "#name?";
  const bool formula = std::string_view("=+-@").find(folded[0]) != folded.npos;
  const bool error = folded.starts_with("err:") || folded.starts_with("fehler:") ||
                     folded == "#n/a" ||
                     (folded[0] == '#' && (folded.ends_with('?') || folded.ends_with('!')));
  if (formula || error)
    out.push_back({std::string(kError), error ? Fidelity::kFaithful : Fidelity::kLossy});
  if (folded.size() > 64 || std::none_of(folded.begin(), folded.end(), is_digit)) return;

  // Without a formula's sign, only a percentage or a fraction is worked out.
  const bool mixed =
      std::count(folded.begin(), folded.end(), '/') == 1 && folded.find(' ') < folded.find('/');
  if (formula || mixed || folded.ends_with('%')) {
    std::string text(folded.substr(folded[0] == '=' ? 1 : 0));
    if (!mixed) std::erase(text, ' ');
    if (const std::optional<double> value = evaluate(text)) {
      out.push_back({fmt::format("{:.15g}", *value), Fidelity::kLossy});
    }
    if (folded.ends_with('%')) out.push_back({std::move(text)});
  }
  if (!formula && !mixed && folded.size() <= 5 && std::ranges::count(folded, '/') == 1) {
    if (const std::optional<double> value = evaluate(folded); value && *value < 1)
      out.push_back({fmt::format("{:.15g}", *value), Fidelity::kLossy});
  }
  add_dressed_number(folded, out);
  add_rounded(folded, out);
}

}  // namespace atmost
