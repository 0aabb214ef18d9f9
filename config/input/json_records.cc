#include "config/input/json_records.h"

#include <algorithm>
#include <utility>

#include "config/text/unicode.h"

namespace atmost {

JsonRecords::JsonRecords(TextStream& text) : text_(text) {
  is_array_ = trim(text_.window().substr(0, kSniffedText)).starts_with('[');
  if (is_array_) text_.skip(text_.window().find('[') + 1);
}

std::optional<std::string_view> JsonRecords::next() {
  if (is_array_) return next_item();
  while (const auto line = text_.read_line()) {
    line_ = text_.line() - 1;
    if (!is_blank(*line)) return trim(*line);
  }
  return std::nullopt;
}

std::optional<std::string_view> JsonRecords::next_item() {
  if (closed_) return std::nullopt;
  const std::optional<char> mark = peek_past_space();
  if (mark == ']') {
    closed_ = true;
    text_.skip(1);
    if (peek_past_space().value_or('\x1a') == '\x1a' && text_.window().size() <= 1) {
      return std::nullopt;
    }
    text_.refuse_at(text_.line(), "text follows the end of the array; `jq -c '.[]'` joins arrays");
  }
  if (mark && !std::exchange(at_first_item_, false)) {
    if (mark != ',') text_.refuse_at(text_.line(), "expected a comma or ]; correct the line");
    text_.skip(1);
  }
  const std::optional<char> start = peek_past_space();
  line_ = text_.line();
  if (start && start != '{') {
    text_.refuse_at(line_, "expected a JSON object at `{}`; each item of the array must be one",
                    excerpt(text_.window().substr(0, 1)));
  }
  const size_t length = item_length();
  const std::string_view item = text_.window().substr(0, length);
  text_.skip(length);
  return item;
}

std::optional<char> JsonRecords::peek_past_space() {
  while (true) {
    const std::string_view text = text_.window();
    const size_t spaces = std::min(text.find_first_not_of(" \t\r\n"), text.size());
    text_.skip(spaces);
    if (spaces < text.size()) return text[spaces];
    if (text_.last()) return std::nullopt;
    text_.grow();
  }
}

// Up to the bracket that closes the one with which the window starts.
size_t JsonRecords::item_length() {
  size_t depth = 0;
  bool in_string = false;
  for (size_t at = 0;; text_.grow()) {
    for (const std::string_view text = text_.window(); at < text.size(); ++at) {
      const char c = text[at];
      if (c == '"') in_string = !in_string;
      if (in_string) {
        if (c == '\\') ++at;
      } else if (c == '{' || c == '[') {
        ++depth;
      } else if ((c == '}' || c == ']') && --depth == 0) {
        return at + 1;
      }
    }
    if (text_.last()) {
      text_.refuse_at(line_, "the array is never closed; the file may have been cut off");
    }
  }
}

}  // namespace atmost
