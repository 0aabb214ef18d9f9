// Splits one record of delimited text into fields, as RFC 4180 does, with any delimiter and line
// end. It allocates nothing per record and reads no file, so detection can try it on a sample.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/text/text_stream.h"

namespace atmost {

class CsvSplitter {
 public:
  enum class Result { kRecord, kNeedMore, kUnclosedQuote, kTextAfterQuote, kTooWide };

  explicit CsvSplitter(char delimiter);

  // Reads the record that `text` starts with. `last` says that no text follows.
  Result split(std::string_view text, bool last);

  // These describe the latest record. The fields point into its text, or into this object.
  const std::vector<std::string_view>& fields() const { return fields_; }
  size_t bytes() const { return bytes_; }  // with the line end; on a problem, up to the problem
  uint64_t inner_lines() const { return inner_lines_; }
  bool all_quoted() const { return quoted_ == fields_.size(); }
  LineEnd line_end() const { return line_end_; }

 private:
  size_t end_of_bare_field(std::string_view text, size_t at) const;
  Result take_quoted(std::string_view text, bool last, size_t& at);
  void unescape(LineEnd file_line_end);

  char delimiter_;
  std::array<bool, 256> ends_field_{};
  std::vector<std::string_view> fields_;
  std::vector<size_t> escaped_;  // the fields that hold a doubled quote or a line break
  std::string unescaped_;
  size_t quoted_ = 0;
  size_t bytes_ = 0;
  uint64_t inner_lines_ = 0;
  LineEnd line_end_ = LineEnd::kNone;
};

}  // namespace atmost
