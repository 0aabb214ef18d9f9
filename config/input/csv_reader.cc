// Reads CSV and TSV. A row that is not as wide as the header is taken only where no value that the
// job uses can have been lost or shifted.
#include <algorithm>
#include <utility>

#include "common/text.h"
#include "config/input/csv_layout.h"
#include "config/input/csv_splitter.h"
#include "config/input/grid_reader.h"
#include "config/input/shifted_rows.h"
#include "config/input/stray_quotes.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool has_space_after_delimiters(Cells cells) {
  return cells.size() > 1 && !cells[0].starts_with(' ') &&
         std::all_of(cells.begin() + 1, cells.end(),
                     [](std::string_view cell) { return cell.starts_with(' '); });
}

class CsvReader final : public GridReader {
 public:
  CsvReader(TextStream& text, const Expectation& expected, const CsvLayout& layout)
      : GridReader(text.origin(), expected),
        text_(text),
        splitter_(layout.delimiter),
        delimiter_(layout.delimiter) {
    const char usual = expected.options.format == Format::kTsv ? '\t' : ',';
    if (!expected.options.delimiter && (delimiter_ != usual || expected.announced_delimiter)) {
      notes_.push_back(fmt::format("columns are separated by {}{}", delimiter_name(),
                                   expected.announced_delimiter ? ", as its sep= line says" : ""));
    }
    CsvSplitter skipped(delimiter_);
    const bool whole = skipped.split(expected.last_skipped, true) == CsvSplitter::Result::kRecord;
    start(layout.titles, whole ? Cells(skipped.fields()) : Cells());
    spaced_header_ = has_space_after_delimiters(cells_);
    shifted_.emplace(used_fields(), delimiter_);
  }

 private:
  std::string delimiter_name() const {
    if (delimiter_ == ',') return "commas";
    if (delimiter_ == ';') return "semicolons";
    return delimiter_ == '\t' ? "tabs" : '"' + printable({&delimiter_, 1}) + '"';
  }

  bool read_record() override {
    for (after_blank_ = false; !text_.window().empty() || !text_.last();) {
      const auto result = splitter_.split(text_.window(), text_.last());
      if (result == CsvSplitter::Result::kNeedMore) {
        text_.grow();
        continue;
      }
      if (result != CsvSplitter::Result::kRecord) refuse_record(result);
      line_ = text_.line();
      cells_ = splitter_.fields();
      text_.consume(splitter_.bytes(), splitter_.inner_lines(), splitter_.line_end());
      if (!std::all_of(cells_.begin(), cells_.end(), is_blank)) return true;
      after_blank_ = true;
    }
    return false;
  }

  [[noreturn]] void refuse_record(CsvSplitter::Result result) const {
    if (result == CsvSplitter::Result::kTooWide) {
      refuse_at(text_.line(), "this row has more than the limit of {} columns", kMaxColumns);
    }
    refuse_at(text_.line() + count_line_breaks(text_.window().substr(0, splitter_.bytes())),
              "{}; close the quote, and write a quote inside a quoted value as \"\"",
              result == CsvSplitter::Result::kUnclosedQuote
                  ? "the quote opened here is never closed"
                  : "the quote opened here is unclosed, or text follows its closing quote");
  }

  void check_record() override {
    const bool first = first_width_ == 0;
    if (first) {
      first_width_ = cells_.size();
      first_line_ = line_;
    }
    const bool is_short =
        (cells_.size() != width() || first_width_ > width()) && check_width(first);
    shifted_->add(line_, cells_, is_short, habits());
    widest_ = std::max(widest_, cells_.size());
    if (splitter_.inner_lines() != 0 && !splitter_.all_quoted() &&
        may_be_several_rows(cells_, delimiter_)) {
      refuse_at(line_,
                "a quote here and one on line {} make one value of what could be whole rows. If "
                "they are ditto or inch marks, write the values out; if this is one row, put "
                "quotes around each of its values",
                line_ + splitter_.inner_lines());
    }
    if (first && spaced_header_ && cells_.size() > 1 && cells_[1].starts_with(' ')) {
      notes_.emplace_back("a space follows each delimiter, and stays part of the value after it");
    }
  }

  void check_table() const override {
    if (const auto shift = shifted_->finish(habits())) {
      refuse_at(shift->line,
                "some rows end early, and in this one `{}` may be in the wrong column; put quotes "
                "around a value that holds the delimiter, and give every row all {} fields",
                excerpt(shift->cells), width());
    }
  }

  // Returns whether the row ends early.
  bool check_width(bool first) {
    if (cells_.size() > width() || first_width_ > width()) check_trailing_delimiter();
    size_t named = width();
    while (!is_named(named - 1)) --named;
    const bool narrower = first ? cells_.size() < named : cells_.size() < widest_;
    if (cells_.size() < named) check_short_row();
    if (narrower && splitter_.line_end() == LineEnd::kNone) {
      refuse_width(line_, cells_.size(), std::max(widest_, width()),
                   "it has no line end, so the file may have been cut off. Export it again, or if "
                   "the row is whole, end the line");
    }
    if (cells_.size() < named && !std::exchange(noted_short_, true)) {
      notes_.push_back(fmt::format(
          "rows such as line {} end early; the job uses none of the columns that they lack",
          line_));
    }
    return cells_.size() < named;
  }

  // One row with an empty field too many may be one with a stray delimiter and an empty last value.
  // That is ruled out if all rows are so, or if the last value is needed and is what it should be.
  void check_trailing_delimiter() {
    const size_t last = width() - 1;
    const Cells extra = cells_.subspan(std::min(width(), cells_.size()));
    if (!std::all_of(extra.begin(), extra.end(), is_blank) ||
        (!extra.empty() && splitter_.inner_lines() != 0 && cells_.size() != first_width_)) {
      refuse_width(line_, cells_.size(), width(), kCorrectTheRow);
    }
    const bool anchored = cells_.size() > last && is_used(last) && !is_blank(cells_[last]) &&
                          habits().always(last, ColumnHabits::kValue) && fits_habits();
    if (cells_.size() != first_width_ && !anchored) {
      if (cells_.size() > width()) refuse_width(line_, cells_.size(), width(), kCorrectTheRow);
      refuse_width(first_line_, first_width_, width(), kCorrectTheRow);
    }
    if (!extra.empty() && !std::exchange(noted_trailing_, true)) {
      notes_.push_back(fmt::format("rows such as line {} end in a spare delimiter", line_));
    }
  }

  void check_short_row() const {
    bool whole = splitter_.inner_lines() == 0 && fits_habits();
    for (size_t field = cells_.size(); field < width(); ++field) whole = whole && !is_used(field);
    // Two ditto marks side by side read as one quoted delimiter.
    const auto dittos = [&](std::string_view cell) {
      return trim(cell) == std::string{delimiter_};
    };
    whole = whole && std::none_of(cells_.begin(), cells_.end(), dittos);
    if (cells_.size() == 1) {
      const std::string_view text = trim(cells_[0]);
      const bool split_otherwise = text.find_first_of(",;\t|") != text.npos;
      const bool remark = after_blank_ || text.starts_with('#') || habits().is_remark(0, text);
      if (!whole || split_otherwise || remark) {
        refuse_width(line_, 1, width(),
                     fmt::format("if {} is a footer or a remark, remove it. Otherwise {}",
                                 quoted(cells_), kCorrectTheRow));
      }
    }
    if (!whole) refuse_width(line_, cells_.size(), width(), kCorrectTheRow);
  }

  bool fits_habits() const {
    for (size_t i = 0; i < std::min(cells_.size(), width()); ++i) {
      if (is_used(i) && habits().unlike(i, cells_[i])) return false;
    }
    return true;
  }

  [[noreturn]] void refuse_width(uint64_t line, size_t fields, size_t wanted,
                                 std::string_view remedy) const {
    refuse_at(line, "this row has {} field{}, not {}, when split at {}; {}", fields,
              fields == 1 ? "" : "s", wanted, delimiter_name(), remedy);
  }

  static constexpr std::string_view kCorrectTheRow =
      "correct the row, put quotes around a value that holds the delimiter, or set `delimiter`";

  TextStream& text_;
  CsvSplitter splitter_;
  char delimiter_;
  std::optional<ShiftedRows> shifted_;
  uint64_t first_line_ = 0;
  size_t first_width_ = 0;
  size_t widest_ = 0;
  bool after_blank_ = false;
  bool spaced_header_ = false;
  bool noted_short_ = false;
  bool noted_trailing_ = false;
};

}  // namespace

std::unique_ptr<TableReader> open_csv(TextStream& text, const Expectation& expected) {
  return std::make_unique<CsvReader>(text, expected, detect_layout(text, expected));
}

}  // namespace atmost
