#include "config/text/text_stream.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "common/text.h"
#include "config/text/limits.h"

namespace atmost {
namespace {

constexpr size_t kReadBytes = size_t{64} << 10;

[[noreturn]] void refuse_large_input(std::string_view origin) {
  refuse("{}: larger than the limit of {} GiB; split it", origin, kMaxInputBytes >> 30);
}

}  // namespace

ByteSource open_bytes(const std::string& path, const std::string& where) {
  const auto unreadable = [path, where](int code) {
    refuse("{}cannot read {}: {}", where, printable(path), std::generic_category().message(code));
  };
  FILE* const opened = path == "-" ? stdin : std::fopen(path.c_str(), "rbe");
  if (opened == nullptr) unreadable(errno);
  const std::shared_ptr<FILE> file(opened, [](FILE* f) { return f == stdin ? 0 : std::fclose(f); });
  struct stat status {};
  if (fstat(fileno(opened), &status) != 0) unreadable(errno);
  if (S_ISDIR(status.st_mode)) unreadable(EISDIR);
  if (static_cast<uint64_t>(status.st_size) > kMaxInputBytes) refuse_large_input(printable(path));
  return [file, unreadable](char* buffer, size_t size) {
    while (true) {
      const size_t got = std::fread(buffer, 1, size, file.get());
      if (std::ferror(file.get()) == 0) return got;
      if (errno != EINTR) unreadable(errno);
      std::clearerr(file.get());
      if (got != 0) return got;
    }
  };
}

std::string peek_bytes(ByteSource& source, size_t size) {
  std::string start(size, '\0');
  start.resize(source(start.data(), size));
  source = [unread = start, rest = std::move(source)](char* buffer, size_t room) mutable {
    if (unread.empty()) return rest(buffer, room);
    const size_t got = unread.copy(buffer, room);
    unread.erase(0, got);
    return got;
  };
  return start;
}

std::optional<LineBreak> line_break(std::string_view text, bool last) {
  if (text.starts_with('\n')) return LineBreak{LineEnd::kLf, 1};
  if (text.starts_with("\r\n")) return LineBreak{LineEnd::kCrLf, 2};
  // What CRLF becomes when a Windows program writes it in text mode.
  if (text.starts_with("\r\r\n")) return LineBreak{LineEnd::kCrLf, 3};
  if (!last && text.size() < 3) return std::nullopt;
  return text.empty() ? LineBreak{} : LineBreak{LineEnd::kCr, 1};
}

uint64_t count_line_breaks(std::string_view text) {
  const auto feeds = std::count(text.begin(), text.end(), '\n');
  return feeds != 0 ? feeds : std::count(text.begin(), text.end(), '\r');
}

TextStream::TextStream(ByteSource source, std::string origin, Decoder decoder)
    : source_(std::move(source)), origin_(std::move(origin)), decoder_(std::move(decoder)) {}

void TextStream::prefetch(size_t bytes) {
  if (window().size() >= bytes) return;
  text_.erase(0, std::exchange(start_, 0));
  while (text_.size() < bytes && !drained_ && decoder_.problem().empty()) {
    const size_t kept = undecoded_.size();
    undecoded_.resize(kept + kReadBytes);
    const size_t got = source_(undecoded_.data() + kept, kReadBytes);
    undecoded_.resize(kept + got);
    drained_ = got == 0;
    if ((bytes_read_ += got) > kMaxInputBytes) refuse_large_input(origin_);
    undecoded_.erase(0, decoder_.decode(undecoded_, drained_, text_));
  }
}

void TextStream::grow() {
  const size_t size = window().size();
  if (!decoder_.problem().empty()) {
    refuse_at(line_ + count_line_breaks(window()), "{}", decoder_.problem());
  }
  if (size > kMaxRowBytes + 2) refuse_long_row();
  // Doubling keeps the total linear, although the reader scans the row again each time.
  prefetch(std::min(2 * size + 1, kMaxRowBytes + 3));
}

void TextStream::refuse_long_row() const {
  refuse_at(line_,
            "this row is longer than the limit of {} MiB; look for an unclosed quote, or put large "
            "values in files and list their names",
            kMaxRowBytes >> 20);
}

void TextStream::consume(size_t bytes, uint64_t inner_lines, LineEnd end) {
  if (bytes > kMaxRowBytes) refuse_long_row();
  start_ += bytes;
  line_ += inner_lines;
  ended_mid_line_ = end == LineEnd::kNone;
  if (end != line_end_ && end != LineEnd::kNone) {
    // Taking a stray CR for a line end would make two jobs of one.
    if (line_end_ == LineEnd::kCr || (end == LineEnd::kCr && line_end_ != LineEnd::kNone)) {
      refuse_at(line_,
                "some lines end in a lone carriage return and others do not; remove the "
                "stray one, or save the file with one kind of line end");
    }
    line_end_ = end;
  }
  ++line_;
}

void TextStream::skip(size_t bytes) {
  if (bytes > kMaxRowBytes) refuse_long_row();
  line_ += std::count(text_.data() + start_, text_.data() + start_ + bytes, '\n');
  start_ += bytes;
}

std::optional<std::string_view> TextStream::read_to_nul() {
  while (window().find('\0') == std::string_view::npos && !last()) grow();
  const std::string_view text = window();
  if (text.empty()) return std::nullopt;
  const std::string_view value = text.substr(0, text.find('\0'));
  consume(std::min(value.size() + 1, text.size()), 0, LineEnd::kNone);
  ended_mid_line_ = value.size() == text.size();
  return value;
}

std::optional<std::string_view> TextStream::read_line() {
  while (true) {
    const std::string_view text = window();
    if (text.empty() && last()) return std::nullopt;
    const auto ends = [](char c) { return c == '\n' || c == '\r'; };
    const size_t length = std::find_if(text.begin(), text.end(), ends) - text.begin();
    if (const auto end = line_break(text.substr(length), last())) {
      consume(length + end->length, 0, end->kind);
      return text.substr(0, length);
    }
    grow();
  }
}

}  // namespace atmost
