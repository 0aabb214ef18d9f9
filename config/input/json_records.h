// Cuts JSON text into its rows: one a line, or the items of one array, which is never held whole.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "config/text/text_stream.h"

namespace atmost {

class JsonRecords {
 public:
  explicit JsonRecords(TextStream& text);

  // The text of the next row, not yet checked. It lasts until the next call.
  std::optional<std::string_view> next();

  uint64_t line() const { return line_; }
  bool is_array() const { return is_array_; }

 private:
  std::optional<std::string_view> next_item();
  std::optional<char> peek_past_space();
  size_t item_length();

  TextStream& text_;
  uint64_t line_ = 0;
  bool is_array_ = false;
  bool at_first_item_ = true;
  bool closed_ = false;
};

}  // namespace atmost
