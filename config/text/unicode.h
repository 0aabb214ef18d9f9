// The few operations on UTF-8 that keys and names need. Each has a fast path for ASCII, because
// some of them run on every row.
#pragma once

#include <string>
#include <string_view>

namespace atmost {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_visible_ascii(char c) { return c > ' ' && c <= '~'; }

// The number of bytes before the first one that is not ASCII.
size_t ascii_prefix(std::string_view text);

// The length of the valid UTF-8 character that `text` starts with, or 0.
size_t utf8_length(std::string_view text);
// The number of bytes before the first one that is not part of such a character.
size_t utf8_prefix(std::string_view text);
inline bool is_utf8(std::string_view text) { return utf8_prefix(text) == text.size(); }
void append_utf8(char32_t code_point, std::string& out);

// Without white space at either end, counting the no-break and invisible kinds.
std::string_view trim_slowly(std::string_view text);
inline std::string_view trim(std::string_view text) {
  if (text.empty() || (is_visible_ascii(text.front()) && is_visible_ascii(text.back())))
    return text;
  return trim_slowly(text);
}

// Whether a line or cell holds nothing. A lone Ctrl-Z is how DOS tools end a file.
inline bool is_blank(std::string_view text) {
  if (text.empty() || is_visible_ascii(text.front())) return text.empty();
  return trim_slowly(text).empty() || text == "\x1a";
}

// These leave text that is not UTF-8 as it is.
void compose(std::string& text);  // to NFC
std::string fold_case(std::string_view text);
// What a reader's eye keeps: no letter case, accents on Latin letters, invisible characters, or
// difference between kinds of space, dash and quote.
std::string fold_appearance(std::string_view text);

// The start of `text`, short enough and safe for a message.
std::string excerpt(std::string_view text);

}  // namespace atmost
