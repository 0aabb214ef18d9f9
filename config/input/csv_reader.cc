// Reads CSV and TSV: the header, then rows that must each be exactly as wide as it.
#include <algorithm>
#include <map>
#include <utility>

#include "common/text.h"
#include "config/input/csv_layout.h"
#include "config/input/csv_splitter.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// A number, a date, an address or a URL: what a row holds and a header does not.
bool looks_like_value(std::string_view cell) {
  const bool numeric = std::any_of(cell.begin(), cell.end(), is_digit) &&
                       cell.find_first_not_of("0123456789+-.,:/ ") == cell.npos;
  const size_t at = cell.find('@');
  return numeric || (at != cell.npos && at > 0) || cell.find("://") != cell.npos;
}

// Run as a job, the sum under a list of payouts would pay everything once more.
bool looks_like_total(const std::vector<std::string_view>& cells) {
  const auto blank = [](std::string_view cell) { return cell.empty(); };
  if (std::none_of(cells.begin(), cells.end(), blank)) return false;
  std::string_view label = trim(*std::find_if_not(cells.begin(), cells.end(), blank));
  if (label.ends_with(':')) label.remove_suffix(1);
  constexpr std::string_view kLabels[] = {"total", "totals", "grand total", "subtotal", "sum",
                                          "summe", "gesamt", "totaal",      "totale"};
  const auto same_letter = [](char a, char b) { return (a | 0x20) == b; };
  return std::any_of(std::begin(kLabels), std::end(kLabels), [&](std::string_view known) {
    return std::equal(label.begin(), label.end(), known.begin(), known.end(), same_letter);
  });
}

bool has_space_after_delimiters(const std::vector<std::string_view>& cells) {
  return cells.size() > 1 && !cells[0].starts_with(' ') &&
         std::all_of(cells.begin() + 1, cells.end(),
                     [](std::string_view cell) { return cell.starts_with(' '); });
}

class CsvReader final : public TableReader {
 public:
  CsvReader(TextStream& text, const Expectation& expected, const CsvLayout& layout)
      : text_(text),
        splitter_(layout.delimiter),
        delimiter_(printable({&layout.delimiter, 1})),
        has_key_(expected.has_key) {
    const char usual = expected.options.format == Format::kTsv ? '\t' : ',';
    if (!expected.options.delimiter &&
        (layout.delimiter != usual || expected.announced_delimiter)) {
      notes_.push_back(fmt::format("columns are separated by {}{}", delimiter_name(),
                                   expected.announced_delimiter ? ", as its sep= line says" : ""));
    }
    for (size_t i = 0; i < layout.titles && read_record(); ++i) {
      const auto title = std::find_if_not(cells().begin(), cells().end(), is_blank);
      notes_.push_back(fmt::format("line {} is skipped as a title: {}", line_, excerpt(*title)));
    }
    if (expected.options.columns.empty()) {
      read_header(expected);
    } else {
      name_columns({expected.options.columns.begin(), expected.options.columns.end()});
      // The way to say that a row really does equal the names.
      refuses_header_again_ = !expected.options.skip_rows;
    }
  }

  bool next(InputRow& row) override {
    if (!read_record()) {
      if (total_line_ == 0) return false;
      text_.refuse_at(
          total_line_,
          "the last row looks like a total, not a job; remove it, or if it is a job, move it up");
    }
    total_line_ = looks_like_total(cells()) ? line_ : 0;
    if (cells().size() != width_) {
      text_.refuse_at(line_,
                      "this row has {} field{}, not {}, when split at {}; correct the row, put "
                      "quotes around a value that holds the delimiter, or set `delimiter`",
                      cells().size(), cells().size() == 1 ? "" : "s", width_, delimiter_name());
    }
    row.line = line_;
    row.values.resize(named_.size());
    for (size_t i = 0; i < named_.size(); ++i) row.values[i] = cells()[named_[i]];
    for (const size_t index : unnamed_) check_unnamed(index);
    if (refuses_header_again_ && is_header(row.values)) {
      text_.refuse_at(line_,
                      "this row repeats the column names; remove it, or if the file has a "
                      "header and you set `columns`, set skip_rows = 1");
    }
    if (std::exchange(first_row_, false) && spaced_header_ && cells()[1].starts_with(' ')) {
      notes_.emplace_back("a space follows each delimiter, and stays part of the value after it");
    }
    return true;
  }

 private:
  const std::vector<std::string_view>& cells() const { return splitter_.fields(); }

  std::string delimiter_name() const {
    if (delimiter_ == ",") return "commas";
    if (delimiter_ == ";") return "semicolons";
    return delimiter_ == "\\t" ? "tabs" : '"' + delimiter_ + '"';
  }

  // Reads the next record that is not blank.
  bool read_record() {
    while (!text_.window().empty() || !text_.last()) {
      const auto result = splitter_.split(text_.window(), text_.last());
      if (result == CsvSplitter::Result::kNeedMore) {
        text_.grow();
        continue;
      }
      if (result != CsvSplitter::Result::kRecord) refuse_record(result);
      line_ = text_.line();
      text_.consume(splitter_.bytes(), splitter_.inner_lines(), splitter_.line_end());
      for (const std::string_view cell : cells()) {
        if (!is_blank(cell)) return true;
      }
    }
    return false;
  }

  [[noreturn]] void refuse_record(CsvSplitter::Result result) const {
    if (result == CsvSplitter::Result::kTooWide) {
      text_.refuse_at(text_.line(), "this row has more than the limit of {} columns", kMaxColumns);
    }
    text_.refuse_at(text_.line() + count_line_breaks(text_.window().substr(0, splitter_.bytes())),
                    "{}; close the quote, and write a quote inside a quoted value as \"\"",
                    result == CsvSplitter::Result::kUnclosedQuote
                        ? "the quote opened here is never closed"
                        : "the quote opened here is unclosed, or text follows its closing quote");
  }

  void read_header(const Expectation& expected) {
    if (!read_record()) {
      refuse("{}: the input is empty, with not even a header; check what wrote it", text_.origin());
    }
    const bool confirmed = std::any_of(cells().begin(), cells().end(), [&](std::string_view cell) {
      return cell.size() <= kMaxColumnNameBytes &&
             std::binary_search(expected.used.begin(), expected.used.end(), fold_column(cell));
    });
    const auto value = std::find_if(cells().begin(), cells().end(), looks_like_value);
    if (!confirmed && !expected.options.skip_rows && value != cells().end()) {
      text_.refuse_at(line_,
                      "`{}` looks like a value, not a column name; if the file has no header, "
                      "set columns = [\"...\"], and if this is its header, set skip_rows = 0",
                      excerpt(*value));
    }
    spaced_header_ = has_space_after_delimiters(cells());
    name_columns(cells());
  }

  void name_columns(const std::vector<std::string_view>& names) {
    width_ = names.size();
    std::map<std::string, size_t> seen;
    for (size_t i = 0; i < names.size(); ++i) {
      (is_blank(names[i]) ? unnamed_ : named_).push_back(i);
      if (is_blank(names[i])) continue;
      if (names[i].size() > kMaxColumnNameBytes) {
        text_.refuse_at(line_, "the name of column {} is longer than the limit of {} bytes", i + 1,
                        kMaxColumnNameBytes);
      }
      const auto [earlier, fresh] = seen.emplace(fold_column(names[i]), i);
      if (!fresh) {
        text_.refuse_at(line_,
                        "duplicate column `{}`: columns {} and {} have this name; rename one, or "
                        "name them all with `columns` and set `skip_rows`",
                        excerpt(trim(names[i])), earlier->second + 1, i + 1);
      }
      columns_.emplace_back(trim(names[i]));
    }
  }

  // A value past the last name may have been pushed there by a stray delimiter. One before it, such
  // as a data frame's index, is harmless unless the whole row is the key.
  void check_unnamed(size_t index) {
    if (is_blank(cells()[index])) return;
    if (index > named_.back() || !has_key_) {
      text_.refuse_at(line_,
                      "column {} has the value `{}` but no name; name it in the header, or correct "
                      "the row",
                      index + 1, excerpt(cells()[index]));
    }
    if (!std::exchange(noted_unnamed_, true)) {
      notes_.push_back(fmt::format("column {} has no name and is ignored", index + 1));
    }
  }

  bool is_header(const std::vector<std::string_view>& values) const {
    for (size_t i = 0; i < values.size(); ++i) {
      if (trim(values[i]) == columns_[i]) continue;
      if (!first_row_ || fold_column(values[i]) != fold_column(columns_[i])) return false;
    }
    return true;
  }

  TextStream& text_;
  CsvSplitter splitter_;
  std::string delimiter_;  // printable
  bool has_key_;
  uint64_t line_ = 0;
  uint64_t total_line_ = 0;
  size_t width_ = 0;
  std::vector<size_t> named_;  // for each column, its field
  std::vector<size_t> unnamed_;
  bool refuses_header_again_ = true;
  bool noted_unnamed_ = false;
  bool spaced_header_ = false;
  bool first_row_ = true;
};

}  // namespace

std::unique_ptr<TableReader> open_csv(TextStream& text, const Expectation& expected) {
  return std::make_unique<CsvReader>(text, expected, detect_layout(text, expected));
}

}  // namespace atmost
