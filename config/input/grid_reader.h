// What delimited text and a worksheet share: titles, a header, and below it rows, some of which are
// no jobs at all but totals, footers or another header.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/input/column_habits.h"
#include "config/input/stray_headers.h"
#include "config/input/table_reader.h"
#include "config/input/total_finder.h"

namespace atmost {

class GridReader : public TableReader {
 public:
  bool next(InputRow& row) final;

 protected:
  GridReader(std::string origin, Expectation expected);

  // Reads past `titles` records and the header. `replaced_header` is the last row that `skip_rows`
  // dropped.
  void start(size_t titles, Cells replaced_header);

  // Sets `line_` and `cells_` to the next record that is not blank.
  virtual bool read_record() = 0;
  // Refuses what is wrong with a record below the header, in its own format. It may have any width.
  virtual void check_record() = 0;

  size_t width() const { return uses_.size(); }
  bool is_named(size_t field) const { return uses_[field] != Use::kNameless; }
  bool is_used(size_t field) const { return field < width() && uses_[field] == Use::kUsed; }
  const ColumnHabits& habits() const { return habits_; }
  const Expectation& expected() const { return expected_; }
  // The record on one line, for a message.
  static std::string quoted(Cells cells);

  template <class... Args>
  [[noreturn]] void refuse_at(uint64_t line, fmt::format_string<Args...> format,
                              Args&&... args) const {
    refuse("{}:{}: {}", origin_, line, fmt::format(format, std::forward<Args>(args)...));
  }

  uint64_t line_ = 0;
  Cells cells_;

 private:
  enum class Use { kNameless, kUnused, kUsed };
  struct KeptRow {
    uint64_t line = 0;
    std::vector<std::string> cells;
  };

  void read_header();
  void name_columns(Cells names);
  bool skips_as_rule();
  void check_nameless();
  void check_for_summary();
  bool breaks_two_habits() const;
  bool is_remark() const;
  void check_first_row() const;
  void finish() const;
  [[noreturn]] void refuse_summary(uint64_t line, Cells cells, std::string_view what) const;
  [[noreturn]] void refuse_total(const TotalFinder::Total& total) const;

  std::string origin_;
  Expectation expected_;
  bool refuses_summaries_;
  std::vector<Use> uses_;      // for each field
  std::vector<size_t> named_;  // for each column, its field
  std::vector<std::string_view> padded_;
  HeaderNames header_;
  ColumnHabits habits_;
  TotalFinder totals_;
  uint64_t rows_ = 0;
  KeptRow first_row_;
  // Where the rows start that would be a footer if nothing else followed.
  std::optional<KeptRow> footer_;
  bool noted_nameless_ = false;
};

}  // namespace atmost
