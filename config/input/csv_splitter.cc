#include "config/input/csv_splitter.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "config/text/limits.h"

namespace atmost {

CsvSplitter::CsvSplitter(char delimiter) : delimiter_(delimiter) {
  for (const char c : {delimiter, '\r', '\n'}) ends_field_[static_cast<unsigned char>(c)] = true;
}

// Eight bytes at a time. The lowest bit that a test sets is always that of a true match.
inline size_t CsvSplitter::end_of_bare_field(std::string_view text, size_t at) const {
  static_assert(std::endian::native == std::endian::little);
  constexpr uint64_t kOnes = 0x0101010101010101;
  for (uint64_t word = 0; at + sizeof word <= text.size(); at += sizeof word) {
    std::memcpy(&word, text.data() + at, sizeof word);
    const auto has = [word](char c) {
      const uint64_t rest = word ^ kOnes * static_cast<unsigned char>(c);
      return (rest - kOnes) & ~rest & kOnes << 7;
    };
    if (const uint64_t found = has(delimiter_) | has('\r') | has('\n'); found != 0)
      return at + std::countr_zero(found) / 8;
  }
  while (at < text.size() && !ends_field_[static_cast<unsigned char>(text[at])]) ++at;
  return at;
}

CsvSplitter::Result CsvSplitter::split(std::string_view text, bool last) {
  fields_.clear();
  escaped_.clear();
  quoted_ = 0;
  bytes_ = 0;
  inner_lines_ = 0;
  size_t at = 0;
  while (true) {
    if (fields_.size() == kMaxColumns) return Result::kTooWide;
    const size_t start = at;
    // Spaces around a quoted field are padding; those of a bare field are part of its value.
    while (at < text.size() && text[at] == ' ' && delimiter_ != ' ') ++at;
    if (at < text.size() && text[at] == '"') {
      const Result result = take_quoted(text, last, at);
      if (result != Result::kRecord) return result;
    } else {
      at = end_of_bare_field(text, at);
      fields_.emplace_back(text.data() + start, at - start);
    }
    if (at == text.size() || text[at] != delimiter_) break;
    ++at;
  }
  const auto end = line_break(text.substr(at), last);
  if (!end) return Result::kNeedMore;
  bytes_ = at + end->length;
  if (!escaped_.empty()) unescape(end->kind == LineEnd::kNone ? line_end_ : end->kind);
  line_end_ = end->kind;
  return Result::kRecord;
}

CsvSplitter::Result CsvSplitter::take_quoted(std::string_view text, bool last, size_t& at) {
  ++quoted_;
  bytes_ = at;
  const size_t start = ++at;
  bool escaped = false;
  for (;; ++at) {
    if (at == text.size()) return last ? Result::kUnclosedQuote : Result::kNeedMore;
    const char c = text[at];
    if (c == '"' && (++at == text.size() || text[at] != '"')) break;
    escaped = escaped || c == '"' || c == '\r' || c == '\n';
  }
  if (escaped) escaped_.push_back(fields_.size());
  fields_.push_back(text.substr(start, at - 1 - start));
  while (at < text.size() && text[at] == ' ' && delimiter_ != ' ') ++at;
  const bool ends = at == text.size() || ends_field_[static_cast<unsigned char>(text[at])];
  return ends ? Result::kRecord : Result::kTextAfterQuote;
}

// A break inside quotes that is spelled like the file's line ends becomes LF, so that converting a
// file's line ends changes no value.
void CsvSplitter::unescape(LineEnd file_line_end) {
  unescaped_.clear();
  unescaped_.reserve(bytes_);  // the views below must not move
  for (const size_t index : escaped_) {
    const std::string_view raw = fields_[index];
    const size_t start = unescaped_.size();
    inner_lines_ += count_line_breaks(raw);
    for (size_t i = 0; i < raw.size(); ++i) {
      const LineBreak inner = raw[i] == '\r' ? *line_break(raw.substr(i), true) : LineBreak{};
      if (inner.kind != LineEnd::kNone && inner.kind == file_line_end) {
        unescaped_ += '\n';
        i += inner.length - 1;
      } else {
        unescaped_ += raw[i];
        if (raw[i] == '"') ++i;
      }
    }
    fields_[index] = std::string_view(unescaped_).substr(start);
  }
}

}  // namespace atmost
