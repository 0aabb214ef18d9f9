#include "config/job/key_template.h"

#include <algorithm>
#include <charconv>

#include "config/job/template.h"
#include "config/keys/keys.h"

namespace atmost {
namespace {

// The template with one spelling for each column. NUL, which no template holds, marks them.
std::string canonical_key_template(std::string_view text) {
  const Template parsed = Template::parse(text, "`key`: ");
  std::string out;
  for (const auto& placeholder : parsed.placeholders()) {
    out += placeholder.before + '\0' + fold_column(placeholder.name) + '\0';
  }
  return normalize_key(out + parsed.tail());
}

}  // namespace

bool same_key_template(std::string_view a, std::string_view b) {
  return canonical_key_template(a) == canonical_key_template(b);
}

std::string counted_key(std::string_view key_template, uint64_t n) {
  std::string digits = std::to_string(n);
  if (key_template == "{n}" || key_template.empty()) return digits;
  const std::string_view value = digits;
  std::string key;
  // Unbound placeholders all stand for the first column.
  Template::parse(key_template, "`key`: ").append_to(key, {&value, 1});
  return normalize_key(key);
}

std::optional<uint64_t> counted_row(std::string_view key_template, std::string_view key) {
  // Comparing three keys shows where the first {n} stands and how many there are.
  const std::string one = counted_key(key_template, 1);
  const std::string two = counted_key(key_template, 2);
  const size_t uses = counted_key(key_template, 10).size() - one.size();
  if (uses == 0 || key.size() < one.size()) return std::nullopt;
  const size_t start = std::mismatch(one.begin(), one.end(), two.begin()).first - one.begin();
  const std::string_view digits = key.substr(start, 1 + (key.size() - one.size()) / uses);
  uint64_t n = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), n);
  if (n == 0 || counted_key(key_template, n) != key) return std::nullopt;
  return n;
}

}  // namespace atmost
