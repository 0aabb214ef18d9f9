#include "daemon/web/exchange.h"

#include <charconv>

#include "common/error.h"
#include "config/text/unicode.h"

namespace atmost::web {

std::string PageRequest::text(const std::string& name) const {
  const auto found = values.find(name);
  return found != values.end() ? found->second : "";
}

uint64_t PageRequest::number(const std::string& name) const {
  return values.contains(name) ? number_in_request(text(name)) : 0;
}

std::vector<std::string> PageRequest::texts(const std::string& name) const {
  std::vector<std::string> all;
  for (auto [each, end] = values.equal_range(name); each != end; ++each) {
    all.push_back(each->second);
  }
  return all;
}

uint64_t number_in_request(std::string_view text) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) refuse("\"{}\" is not a number", excerpt(text));
  return number;
}

// cpp-httplib's own leaves some marks that mean something in a header.
std::string percent_encoded(std::string_view text) {
  std::string out;
  for (const char c : text) {
    const bool plain = is_letter(c) || is_digit(c) || c == '-' || c == '_' || c == '.';
    out += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return out;
}

}  // namespace atmost::web
