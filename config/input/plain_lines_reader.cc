// Reads a list of one value a line, or of values that each end in a NUL, as `find -print0` writes.
#include <algorithm>

#include "config/input/table_reader.h"
#include "config/keys/keys.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class PlainLines final : public TableReader {
 public:
  PlainLines(TextStream& text, const Expectation& expected)
      : text_(text), nul_ended_(expected.nul_ended) {
    columns_ = expected.options.columns;
    if (columns_.empty()) columns_ = {"line"};
    const bool lacks_columns =
        std::any_of(expected.used.begin(), expected.used.end(),
                    [&](const auto& name) { return name != fold_column(columns_[0]); });
    const std::string_view first = text.window().substr(0, text.window().find('\n'));
    if (columns_.size() > 1 || (lacks_columns && first.find_first_of(",;\t") != first.npos)) {
      text.refuse_at(text.line(),
                     "this is read as plain lines, whose one column is {{{}}}; if it is a table, "
                     "set format = \"csv\"",
                     excerpt(columns_[0]));
    }
    if (nul_ended_) notes_.emplace_back("values end in NUL");
  }

  bool next(InputRow& row) override {
    while (const auto line = nul_ended_ ? text_.read_to_nul() : text_.read_line()) {
      row.line = text_.line() - 1;
      if (nul_ended_ ? is_part_of_lines(*line) : line->find('\0') != line->npos) {
        text_.refuse_at(row.line,
                        "a NUL byte, which no value can hold; remove it, or end every value with "
                        "one. If this is UTF-16, set `encoding`");
      }
      if (is_blank(*line)) continue;
      // A mark in mid-file is left by joining files.
      row.values.assign(1, line->substr(line->starts_with("\xef\xbb\xbf") ? 3 : 0));
      return true;
    }
    return false;
  }

 private:
  // Ordinary lines with a stray NUL, or with the run of them that a crash leaves.
  bool is_part_of_lines(std::string_view value) const {
    return value.empty() || value.ends_with('\n') ||
           (text_.ended_mid_line() && value.find('\n') != value.npos);
  }

  TextStream& text_;
  bool nul_ended_;
};

}  // namespace

std::unique_ptr<TableReader> open_plain_lines(TextStream& text, const Expectation& expected) {
  return std::make_unique<PlainLines>(text, expected);
}

}  // namespace atmost
