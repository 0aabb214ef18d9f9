// A window of UTF-8 text that slides over a file or pipe, and knows which line it starts on. It
// grows only as far as one row needs. A decoding problem is refused when the reader gets to it, so
// that the message names the right line.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "common/error.h"
#include "config/text/decoder.h"

namespace atmost {

// Fills a buffer as read(2) does, and returns 0 at the end.
using ByteSource = std::function<size_t(char* buffer, size_t size)>;

// The bytes of `path`, or of standard input for "-". `where` starts a refusal to open it.
ByteSource open_bytes(const std::string& path, const std::string& where);

// The first `size` bytes of `source`, which will still give them.
std::string peek_bytes(ByteSource& source, size_t size);

// How much of its start tells what kind of text an input is. No path is longer.
inline constexpr size_t kSniffedText = 4096;

enum class LineEnd { kNone, kLf, kCrLf, kCr };

struct LineBreak {
  LineEnd kind = LineEnd::kNone;
  size_t length = 0;
};

// The line break that `text` starts with: kNone at the end of the input, and nothing if it takes
// more text to tell. `last` says that no more will come.
std::optional<LineBreak> line_break(std::string_view text, bool last);

uint64_t count_line_breaks(std::string_view text);

class TextStream {
 public:
  TextStream(ByteSource source, std::string origin, Decoder decoder);

  // Views into it last until the next prefetch, grow or read_line.
  std::string_view window() const { return std::string_view(text_).substr(start_); }
  bool last() const { return drained_ && decoder_.problem().empty(); }
  uint64_t line() const { return line_; }

  // Widens the window to `bytes`, if there is that much good text.
  void prefetch(size_t bytes);
  // Widens a window that holds less than a row. Refuses a row that is too long.
  void grow();
  // Drops a row from the window: `bytes` with its line end, and `inner_lines` breaks before that.
  void consume(size_t bytes, uint64_t inner_lines, LineEnd end);
  // Drops text whose line breaks mean nothing.
  void skip(size_t bytes);
  // The next line, without its end.
  std::optional<std::string_view> read_line();
  // The same for text in which NUL ends a line. It takes pass_nul(), before anything is read.
  std::optional<std::string_view> read_to_nul();
  void pass_nul() { decoder_.pass_nul(); }

  const std::string& origin() const { return origin_; }
  const std::string& detected_encoding() const { return decoder_.detected(); }
  bool encoding_is_guessed() const { return decoder_.guessed(); }
  LineEnd line_end() const { return line_end_; }
  bool ended_mid_line() const { return ended_mid_line_; }

  template <class... Args>
  [[noreturn]] void refuse_at(uint64_t line, fmt::format_string<Args...> format,
                              Args&&... args) const {
    refuse("{}:{}: {}", origin_, line, fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  [[noreturn]] void refuse_long_row() const;

  ByteSource source_;
  std::string origin_;
  Decoder decoder_;
  std::string undecoded_;
  std::string text_;
  size_t start_ = 0;
  uint64_t bytes_read_ = 0;
  uint64_t line_ = 1;
  LineEnd line_end_ = LineEnd::kNone;
  bool drained_ = false;
  bool ended_mid_line_ = false;
};

}  // namespace atmost
