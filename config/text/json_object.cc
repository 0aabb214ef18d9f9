#include "config/text/json_object.h"

#include <fmt/core.h>

#include <charconv>

#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {

bool JsonObject::parse(std::string_view line) {
  line_ = line;
  at_ = 0;
  members_.clear();
  unescaped_.clear();
  unescaped_.reserve(line.size());  // unescaping never lengthens, so views into it stay put
  skip_space();
  if (peek() != '{') return expected("a JSON object");
  if (!scan_container(0)) return false;
  skip_space();
  return at_ == line_.size() || expected("the end of the line");
}

bool JsonObject::take(char c) {
  if (peek() != c) return false;
  ++at_;
  return true;
}

bool JsonObject::take_digits() {
  if (!is_digit(peek())) return expected("a digit");
  while (is_digit(peek())) ++at_;
  return true;
}

void JsonObject::skip_space() {
  while (peek() == ' ' || peek() == '\t' || peek() == '\n' || peek() == '\r') ++at_;
}

bool JsonObject::expected(std::string_view what) {
  problem_ = at_ >= line_.size()
                 ? fmt::format("expected {} before the end of the line", what)
                 : fmt::format("expected {} at `{}`", what, excerpt(line_.substr(at_)));
  return false;
}

// `depth` counts the containers around the value.
bool JsonObject::scan_value(size_t depth) {
  if (peek() == '"') return scan_string(depth == 1);
  const size_t start = at_;
  for (const std::string_view word : {"true", "false", "null"}) {
    if (peek() != word[0] || !line_.substr(at_).starts_with(word)) continue;
    at_ += word.size();
    scanned_ = word == "null" ? "" : word;
    return true;
  }
  if (!(peek() == '{' || peek() == '[' ? scan_container(depth) : scan_number())) return false;
  scanned_ = line_.substr(start, at_ - start);
  return true;
}

bool JsonObject::scan_container(size_t depth) {
  if (depth == kMaxJsonDepth) {
    problem_ = fmt::format("values are nested deeper than the limit of {}", kMaxJsonDepth);
    return false;
  }
  const bool object = line_[at_++] == '{';
  const char closer = object ? '}' : ']';
  skip_space();
  if (take(closer)) return true;
  do {
    skip_space();
    if (object) {
      if (peek() != '"') return expected("a name in double quotes");
      if (!scan_string(depth == 0)) return false;
      skip_space();
      if (!take(':')) return expected("a colon");
      skip_space();
    }
    const std::string_view name = scanned_;
    if (!scan_value(depth + 1)) return false;
    if (depth == 0) members_.push_back({name, scanned_});
    if (members_.size() > kMaxColumns) {
      problem_ = fmt::format("this row has more than the limit of {} fields", kMaxColumns);
      return false;
    }
    skip_space();
  } while (take(','));
  return take(closer) || expected(object ? "a comma or }" : "a comma or ]");
}

bool JsonObject::scan_number() {
  if (!take('-') && !is_digit(peek())) return expected("a value");
  if (take('0')) {
    if (is_digit(peek())) return expected("quotes around a number with a leading zero");
  } else if (!take_digits()) {
    return false;
  }
  if (take('.') && !take_digits()) return false;
  if (!take('e') && !take('E')) return true;
  if (!take('+')) take('-');
  return take_digits();
}

// A string inside a nested value is only checked, so `keep` is false for it.
bool JsonObject::scan_string(bool keep) {
  const size_t kept = unescaped_.size();
  const size_t start = ++at_;
  size_t plain = start;  // where the text since the latest escape starts
  while (peek() != '"') {
    if (static_cast<unsigned char>(peek()) < 0x20) return expected("a closing quote");
    if (line_[at_++] != '\\') continue;
    if (keep) unescaped_ += line_.substr(plain, at_ - 1 - plain);
    if (!scan_escape(keep)) return false;
    plain = at_;
  }
  scanned_ = line_.substr(plain, at_++ - plain);
  if (keep && plain != start) scanned_ = std::string_view(unescaped_ += scanned_).substr(kept);
  return true;
}

bool JsonObject::scan_escape(bool keep) {
  if (const size_t i = std::string_view("\"\\/bfnrt").find(peek()); i != std::string_view::npos) {
    ++at_;
    if (keep) unescaped_ += "\"\\/\b\f\n\r\t"[i];
    return true;
  }
  char32_t code = 0;
  if (!scan_hex(code)) return expected("an escape such as \\n, \\\\ or \\u00e9");
  if (code >= 0xd800 && code < 0xe000) {
    char32_t low = 0;
    if (code >= 0xdc00 || !take('\\') || !scan_hex(low) || low < 0xdc00 || low >= 0xe000) {
      return expected("both halves of a surrogate pair");
    }
    code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
  }
  if (keep && code == 0) {
    problem_ = "\\u0000 is a NUL, which no value can hold";
    return false;
  }
  if (keep) append_utf8(code, unescaped_);
  return true;
}

// Reads "uXXXX".
bool JsonObject::scan_hex(char32_t& unit) {
  if (peek() != 'u' || line_.size() - at_ < 5) return false;
  const char* const digits = line_.data() + at_ + 1;
  uint16_t value = 0;
  if (std::from_chars(digits, digits + 4, value, 16).ptr != digits + 4) return false;
  at_ += 5;
  unit = value;
  return true;
}

}  // namespace atmost
