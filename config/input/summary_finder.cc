#include "config/input/summary_finder.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "config/input/total_labels.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool has_digit(std::string_view cell) {
  return std::ranges::any_of(cell, [](char c) { return is_digit(c); });
}

size_t broken_habits(Cells cells, size_t width, const ColumnHabits& habits) {
  size_t count = 0;
  for (size_t i = 0; i < width; ++i) count += habits.unlike(i, cells[i]) ? 1 : 0;
  return count;
}

bool is_placeholder(std::string_view cell) {
  constexpr std::string_view kWords = " n/a na none null nil unknown tbd tba pending - -- ? ";
  return kWords.find(" " + fold_case(trim(cell)) + " ") != kWords.npos;
}

}  // namespace

SummaryFinder::SummaryFinder(std::vector<bool> in_key, std::vector<bool> used)
    : used_(used), totals_(std::move(in_key), std::move(used)) {}

void SummaryFinder::note(KeptRow row, std::string what) {
  const auto same = [&](const Summary& other) { return other.row.line == row.line; };
  if (std::ranges::any_of(found_, same)) return;
  found_more_ = found_.size() == kMost;
  if (!found_more_) found_.push_back({std::move(row), std::move(what)});
}

void SummaryFinder::note_total(const TotalFinder::Total& total) {
  note(total.row, fmt::format("a total ({} is the sum of other rows)",
                              excerpt(trim(total.row.cells[total.column]))));
}

void SummaryFinder::add(uint64_t line, Cells cells, const ColumnHabits& habits) {
  const size_t width = used_.size();
  bool has_blank = false;
  for (const std::string_view cell : cells) has_blank = has_blank || is_blank(cell);
  if (const auto total = totals_.add(line, cells, has_blank, habits)) note_total(*total);
  const bool unnumbered = !has_digit(cells[0]);
  if (unnumbered || header_) look_for_header(line, cells, habits);

  const bool labelled = (has_blank || unnumbered) && starts_with_total_label(cells);
  if (labelled && sums_a_category(cells)) note({line, cells}, "a total");
  // At the end a label is enough, for the sum may be stale, or of rows that were filtered out.
  if (((has_blank || width == 1) && is_remark(cells, habits)) ||
      (labelled && (has_blank || !footer_.empty() || may_be_stale_total(cells, habits)))) {
    if (footer_.size() <= kMost) footer_.emplace_back(line, cells);
  } else {
    footer_.clear();
  }
  sample_.keep(line, cells);
}

// Words alone, in two columns or more whose other cells are numbers, codes or addresses.
bool SummaryFinder::is_like_header(Cells cells, const ColumnHabits& habits) const {
  cells = cells.first(used_.size());
  const auto is_no_name = [](std::string_view cell) {
    return has_digit(cell) || is_blank(cell) || looks_like_value(cell);
  };
  if (habits.rows() < 2 || std::ranges::any_of(cells, is_no_name)) return false;
  bool matters = false;
  for (size_t i = 0; i < cells.size(); ++i) matters |= used_[i] && habits.unlike(i, cells[i]);
  return matters && broken_habits(cells, cells.size(), habits) > 1 &&
         std::ranges::none_of(cells, is_placeholder);
}

void SummaryFinder::look_for_header(uint64_t line, Cells cells, const ColumnHabits& habits) {
  if (header_ && std::ranges::any_of(cells, has_digit)) note(*header_, "another header");
  header_.reset();
  if (is_like_header(cells, habits)) header_.emplace(line, cells);
}

// Such as "Total EUR,EUR,35", of the rows that have EUR in that column.
bool SummaryFinder::sums_a_category(Cells cells) {
  constexpr size_t kMostColumns = 32;
  constexpr size_t kMostSearches = 32;
  const size_t width = std::min(used_.size(), kMostColumns);
  if (++category_searches_ > kMostSearches) return false;
  for (size_t summed = 0; summed < width; ++summed) {
    const std::optional<Amount> amount = read_amount(cells[summed]);
    for (size_t by = 0; amount && by < width; ++by) {
      if (by == summed || is_blank(cells[by])) continue;
      Amount sum{};
      uint64_t terms = 0;
      for (const KeptRow& row : sample_.rows()) {
        if (row.cells[by] != cells[by]) continue;
        const Amount term = read_amount(row.cells[summed]).value_or(Amount{});
        sum = {sum[0] + term[0], sum[1] + term[1]};
        ++terms;
      }
      if (terms > 1 && adds_up(*amount, sum, terms)) return true;
    }
  }
  return false;
}

// Its label stands where the others have an id, and it is more than any of them.
bool SummaryFinder::may_be_stale_total(Cells cells, const ColumnHabits& habits) const {
  const size_t width = used_.size();
  if (width == 1 || !habits.always(0, ColumnHabits::kDigit)) return false;
  if (broken_habits(cells, width, habits) > 1) return true;
  bool largest = false;
  for (size_t i = 1; i < width && habits.rows() > 1; ++i) {
    if (habits.is_identifier(i, cells[i], false)) return false;
    const std::optional<Amount> amount = read_amount(cells[i]);
    const auto is_less = [&](const KeptRow& row) {
      return std::abs(read_amount(row.cells[i]).value_or(Amount{})[0]) < std::abs((*amount)[0]);
    };
    largest = largest || (amount && std::ranges::all_of(sample_.rows(), is_less));
  }
  return largest;
}

// A row such as "Approved by Kim": one cell, unlike those above it, and without what the job needs.
bool SummaryFinder::is_remark(Cells cells, const ColumnHabits& habits) const {
  const auto first = std::find_if_not(cells.begin(), cells.end(), is_blank);
  const size_t field = first - cells.begin();
  if (field >= used_.size() || !std::all_of(first + 1, cells.end(), is_blank)) return false;
  if (used_.size() == 1) {
    return first->find(' ') != first->npos && habits.always(0, ColumnHabits::kValue) &&
           habits.unlike(0, *first) && total_label_in(*first) != TotalLabel::kNone;
  }
  bool missed = false;
  for (size_t other = 0; other < used_.size(); ++other)
    missed |= other != field && used_[other] && habits.mostly(other, ColumnHabits::kValue);
  const bool sentence = std::count(first->begin(), first->end(), ' ') > 1;
  return missed && (habits.unlike(field, *first) || (sentence && habits.is_remark(field, *first)));
}

void SummaryFinder::finish(const ColumnHabits& habits) {
  if (const auto total = totals_.finish(habits)) note_total(*total);
  for (const KeptRow& row : footer_)
    note(row, starts_with_total_label(row.views()) ? "a total" : "a footer");
  if (sample_.rows().size() < 3) return;
  const std::vector<std::string_view> first = sample_.rows()[0].views();
  if (is_like_header(first, habits.without(first))) note(sample_.rows()[0], "another header");
}

}  // namespace atmost
