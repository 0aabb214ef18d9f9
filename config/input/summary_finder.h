// Finds the rows of a table that are no jobs, though they have a job's shape: totals, footers, and
// a header in other words than the first.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/input/row_sample.h"
#include "config/input/total_finder.h"

namespace atmost {

class SummaryFinder {
 public:
  struct Summary {
    KeptRow row;
    std::string what;  // "a total"
  };
  static constexpr size_t kMost = 8;

  // Both have an entry for each column.
  explicit SummaryFinder(std::vector<bool> in_key = {}, std::vector<bool> used = {});

  // Takes the next row, which `habits` has yet to learn.
  void add(uint64_t line, Cells cells, const ColumnHabits& habits);
  // For a row that the reader knows to be one.
  void note(KeptRow row, std::string what);
  void finish(const ColumnHabits& habits);

  const std::vector<Summary>& found() const { return found_; }
  // Whether there were more than kMost.
  bool found_more() const { return found_more_; }

 private:
  void note_total(const TotalFinder::Total& total);
  bool is_remark(Cells cells, const ColumnHabits& habits) const;
  bool sums_a_category(Cells cells);
  bool may_be_stale_total(Cells cells, const ColumnHabits& habits) const;
  bool is_like_header(Cells cells, const ColumnHabits& habits) const;
  void look_for_header(uint64_t line, Cells cells, const ColumnHabits& habits);

  std::vector<bool> used_;
  TotalFinder totals_;
  RowSample sample_;
  size_t category_searches_ = 0;
  // The rows that would be a footer if nothing else followed.
  std::vector<KeptRow> footer_;
  // The last row, if it would be a header with a job below it.
  std::optional<KeptRow> header_;
  std::vector<Summary> found_;
  bool found_more_ = false;
};

}  // namespace atmost
