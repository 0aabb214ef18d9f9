// The readers of each input format. They find columns and values; keys and the checks that depend
// on the job's command are the business of row_source.h.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/input/input_row.h"
#include "config/job/input_options.h"
#include "config/text/text_stream.h"

namespace atmost {

// What the job file expects of its input, which settles much that the text alone leaves open.
struct Expectation {
  InputOptions options;
  std::vector<std::string> used;  // the columns that its templates name, folded
  bool has_key = false;
  std::vector<std::string> key_columns;  // folded
  // As a key that is the whole row does, and a handler or a function may.
  bool uses_every_column = false;
  // open_table sets these.
  std::optional<char> announced_delimiter;  // by a `sep=` line
  bool nul_ended = false;                   // plain lines, as `find -print0` writes them
  std::string last_skipped;                 // the last line that `skip_rows` dropped

  bool uses(const std::string& folded) const {
    return uses_every_column || std::binary_search(used.begin(), used.end(), folded);
  }
};

class TableReader {
 public:
  virtual ~TableReader() = default;

  // Sets the line and the values of `row`. False at the end.
  virtual bool next(InputRow& row) = 0;

  const std::vector<std::string>& columns() const { return columns_; }
  const std::vector<std::string>& notes() const { return notes_; }

 protected:
  std::vector<std::string> columns_;
  std::vector<std::string> notes_;
};

// Picks the format from the settings, else from the extension of `path`, else from the text. The
// stream must outlive the reader.
std::unique_ptr<TableReader> open_table(TextStream& text, const std::string& path,
                                        Expectation expected);

std::unique_ptr<TableReader> open_csv(TextStream& text, const Expectation& expected);
std::unique_ptr<TableReader> open_json_lines(TextStream& text, const Expectation& expected);
std::unique_ptr<TableReader> open_plain_lines(TextStream& text, const Expectation& expected);

}  // namespace atmost
