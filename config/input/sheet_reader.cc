#include "config/input/sheet_reader.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "config/input/grid_reader.h"
#include "config/input/header_search.h"
#include "config/keys/keys.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"
#include "config/workbook/sheet_rows.h"

namespace atmost {
namespace {

// Never the first or the active one: which that is changes with a click.
const Workbook::Sheet& choose_sheet(const Workbook& book, const std::string& wanted) {
  const std::string& origin = book.package->origin();
  if (!wanted.empty()) {
    std::vector<std::string> names;
    for (const Workbook::Sheet& sheet : book.sheets) {
      if (sheet.name == wanted) return sheet;
      names.push_back(sheet.name);
    }
    for (const Workbook::Sheet& sheet : book.sheets) {
      if (fold_column(sheet.name) == fold_column(wanted)) return sheet;
    }
    refuse("{}: has no sheet `{}`; {}", origin, excerpt(wanted), suggest_name(wanted, names));
  }
  if (book.sheets.size() == 1) return book.sheets[0];
  std::vector<const Workbook::Sheet*> filled;
  std::string names;
  for (const Workbook::Sheet& sheet : book.sheets) {
    if (filled.size() == 20 || SheetRows(book, sheet).next() == nullptr) continue;
    filled.push_back(&sheet);
    names += fmt::format("{}\"{}\"", names.empty() ? "" : ", ", excerpt(sheet.name));
  }
  if (filled.size() > 1) {
    refuse("{}: several sheets have rows: {}; set `sheet` to the one with the jobs", origin, names);
  }
  return filled.empty() ? book.sheets[0] : *filled[0];
}

class SheetReader final : public GridReader {
 public:
  SheetReader(std::unique_ptr<Package> package, const Expectation& expected)
      : GridReader(package->origin(), expected),
        book_(read_workbook(std::move(package))),
        sheet_(choose_sheet(book_, expected.options.sheet)),
        rows_(book_, sheet_) {
    if (expected.options.sheet.empty()) {
      notes_.push_back(
          fmt::format("read as a workbook, from the sheet \"{}\"", excerpt(sheet_.name)));
    }
    SheetRow skipped;
    while (sample_.size() <= kMostTitles) {
      const SheetRow* const row = rows_.next();
      if (row == nullptr) break;
      (row->number <= expected.options.skip_rows.value_or(0) ? skipped : sample_.emplace_back()) =
          *row;
    }
    std::vector<std::string_view> replaced_header;
    skipped.view_cells(replaced_header);
    start(count_titles(), replaced_header);
  }

 private:
  size_t count_titles() {
    std::vector<SampledRow> sampled;
    for (const SheetRow& row : sample_) {
      row.view_cells(views_);
      const size_t blank = std::count_if(views_.begin(), views_.end(), is_blank);
      // A title may be a formula that was never calculated.
      sampled.push_back({row.number, views_.size(), std::max<size_t>(views_.size() - blank, 1),
                         count_named(views_, expected()),
                         !sampled.empty() && sampled.back().line + 1 < row.number});
    }
    const size_t header = find_header(sampled, expected());
    for (size_t i = 0; i < header; ++i) {
      // Exported as CSV, it would be padded.
      if (sampled[i].filled == 1) sampled[i].width = sampled[header].width;
    }
    if (!titles_are_clear(sampled, header)) {
      refuse_at(sampled[0].line,
                "cannot tell whether this is a title or part of the table; if the header is in row "
                "{}, set skip_rows = {}, and if it is this row, set skip_rows = 0",
                sampled[header].line, sampled[header].line - 1);
    }
    return header;
  }

  bool read_record() override {
    if (sample_.empty()) {
      row_ = rows_.next();
    } else {
      row_ = &(from_sample_ = std::move(sample_.front()));
      sample_.pop_front();
    }
    if (row_ == nullptr) return false;
    line_ = row_->number;
    row_->view_cells(views_);
    if (views_.empty()) views_.emplace_back("");
    cells_ = views_;
    return true;
  }

  void check_record() override {
    if (row_->hidden) {
      refuse_at(line_,
                "row {} of the sheet \"{}\" is hidden or filtered out, so it may or may not be "
                "meant to run; show it, or delete it",
                line_, excerpt(sheet_.name));
    }
    for (const auto [column, flaw] : row_->flawed) {
      if (is_used(column)) report(column, flaw);
    }
  }

  bool is_declared_total() const override {
    return std::ranges::any_of(row_->sums, [&](size_t column) { return is_used(column); });
  }

  void report(size_t column, SheetRow::Flaw flaw) {
    if (flaw == SheetRow::Flaw::kLostDigits && std::exchange(noted_lost_digits_, true)) return;
    const std::string cell =
        fmt::format("cell {} of the sheet \"{}\"", cell_name(column, line_), excerpt(sheet_.name));
    switch (flaw) {
      case SheetRow::Flaw::kError:
        refuse_at(line_, "{} holds the error {}; correct it", cell, excerpt(cells_[column]));
      case SheetRow::Flaw::kNoValue:
        refuse_at(line_,
                  "{} is a formula with no stored value; open the book in a spreadsheet, "
                  "recalculate and save it, or if this row is a total, remove it",
                  cell);
      case SheetRow::Flaw::kNoDate:
        refuse_at(line_, "{} has the format of a date, but {} is none; correct one or the other",
                  cell, excerpt(cells_[column]));
      case SheetRow::Flaw::kLostDigits:
        notes_.push_back(cell +
                         " is a number of more than the 15 digits that a spreadsheet keeps; "
                         "if it is an account or an id, enter it as text");
    }
  }

  Workbook book_;
  const Workbook::Sheet& sheet_;
  SheetRows rows_;
  std::deque<SheetRow> sample_;  // read ahead, in search of the header
  SheetRow from_sample_;
  const SheetRow* row_ = nullptr;
  std::vector<std::string_view> views_;
  bool noted_lost_digits_ = false;
};

}  // namespace

std::unique_ptr<TableReader> open_sheet(std::unique_ptr<Package> package,
                                        const Expectation& expected) {
  return std::make_unique<SheetReader>(std::move(package), expected);
}

}  // namespace atmost
