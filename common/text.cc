#include "common/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace atmost {
namespace {

// The length in bytes of the control character that `text` starts with, or 0.
size_t control_length(std::string_view text) {
  const auto byte = [&](size_t i) -> unsigned {
    return i < text.size() ? static_cast<unsigned char>(text[i]) : 0;
  };
  if (byte(0) < 0x20 || byte(0) == 0x7f) return 1;
  if (byte(0) == 0xc2 && byte(1) >= 0x80 && byte(1) < 0xa0) return 2;
  const bool overrides = byte(1) == 0x80 && byte(2) >= 0xaa && byte(2) <= 0xae;
  const bool isolates = byte(1) == 0x81 && byte(2) >= 0xa6 && byte(2) <= 0xa9;
  return byte(0) == 0xe2 && (overrides || isolates) ? 3 : 0;
}

// Escapes control characters, and puts a backslash before each character of `also`.
std::string backslashed(std::string_view text, std::string_view also) {
  std::string out;
  while (!text.empty()) {
    const size_t length = control_length(text);
    if (length == 0) {
      if (also.find(text[0]) != std::string_view::npos) out += '\\';
      out += text[0];
    }
    for (const char c : text.substr(0, length)) {
      const size_t named = std::string_view("\n\r\t").find(c);
      out += named != std::string_view::npos
                 ? fmt::format("\\{}", "nrt"[named])
                 : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return out;
}

}  // namespace

std::string printable(std::string_view text) { return backslashed(text, ""); }

std::string shell_word(std::string_view text) {
  const auto plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_-+=.,/:@%").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), plain)) return std::string(text);
  if (printable(text) != text) return "$'" + backslashed(text, "\\'") + "'";
  std::string out = "'";
  for (const char c : text) out += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return out + "'";
}

}  // namespace atmost
