// Writes a JSON string. A JSON library would build a tree for each job; these two loops do not.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <string_view>

namespace atmost {

// `text` must be UTF-8, as every key, column and value is.
inline void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  const auto plain = [](unsigned char c) {
    return c >= 0x20 && c != 0x7f && c != '"' && c != '\\';
  };
  const size_t first = std::find_if_not(text.begin(), text.end(), plain) - text.begin();
  out += text.substr(0, first);
  for (const char c : text.substr(first)) {
    if (static_cast<unsigned char>(c) < 0x20 || c == 0x7f) {
      out += c == '\n' ? "\\n" : fmt::format("\\u{:04x}", static_cast<int>(c));
      continue;
    }
    if (c == '"' || c == '\\') out += '\\';
    out += c;
  }
  out += '"';
}

// An object of strings, from two lists of the same length.
void append_json_object(std::string& out, const auto& names, const auto& values) {
  out += '{';
  for (size_t i = 0; i < names.size(); ++i) {
    if (i > 0) out += ',';
    append_json_string(out, names[i]);
    out += ':';
    append_json_string(out, values[i]);
  }
  out += '}';
}

}  // namespace atmost
