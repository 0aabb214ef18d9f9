#include "common/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace atmost {
namespace {

// The length in bytes of the valid UTF-8 character that `text` starts with, or 0.
size_t character_length(std::string_view text) {
  const auto within = [&](size_t i, unsigned least, unsigned most) {
    return i < text.size() && static_cast<unsigned char>(text[i]) >= least &&
           static_cast<unsigned char>(text[i]) <= most;
  };
  if (within(0, 0, 0x7f)) return 1;
  if (!within(0, 0xc2, 0xf4)) return 0;
  const auto lead = static_cast<unsigned char>(text[0]);
  // The second byte's range rules out overlong forms, surrogates and all past U+10FFFF.
  const unsigned least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
  const unsigned most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
  if (!within(1, least, most)) return 0;
  if (lead < 0xe0) return 2;
  if (!within(2, 0x80, 0xbf)) return 0;
  if (lead < 0xf0) return 3;
  return within(3, 0x80, 0xbf) ? 4 : 0;
}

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

// Escapes control characters and stray bytes, and puts a backslash before each character of `also`.
std::string backslashed(std::string_view text, std::string_view also) {
  std::string out;
  while (!text.empty()) {
    const size_t valid = character_length(text);
    const size_t length = valid == 0 ? 1 : control_length(text);
    if (length == 0) {
      if (also.find(text[0]) != std::string_view::npos) out += '\\';
      out += text.substr(0, valid);
    }
    for (const char c : text.substr(0, length)) {
      const size_t named = std::string_view("\n\r\t").find(c);
      out += named != std::string_view::npos
                 ? fmt::format("\\{}", "nrt"[named])
                 : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
    }
    text.remove_prefix(std::max(length, valid));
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
