// What delimited text and a worksheet share: titles, a header, and below it rows, some of which are
// no jobs at all but totals, footers or another header.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/input/column_habits.h"
#include "config/input/stray_headers.h"
#include "config/input/summary_finder.h"
#include "config/input/table_reader.h"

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
  // The same for all of them together.
  virtual void check_table() const {}
  // Whether the record says of itself that it adds up others.
  virtual bool is_declared_total() const { return false; }

  size_t width() const { return uses_.size(); }
  bool is_named(size_t field) const { return uses_[field] != Use::kNameless; }
  bool is_used(size_t field) const { return field < width() && uses_[field] == Use::kUsed; }
  std::vector<bool> used_fields() const;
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

  void read_header();
  void name_columns(Cells names);
  bool skips_as_rule();
  void check_nameless();
  void pad();
  void look_for_summary();
  void check_first_row() const;
  void finish();
  [[noreturn]] void refuse_summary(std::string_view what);
  [[noreturn]] void refuse_summaries();
  [[noreturn]] void refuse_found() const;

  std::string origin_;
  Expectation expected_;
  bool refuses_summaries_;
  std::vector<Use> uses_;      // for each field
  std::vector<size_t> named_;  // for each column, its field
  std::vector<std::string_view> padded_;
  HeaderNames header_;
  ColumnHabits habits_;
  SummaryFinder summaries_;
  uint64_t rows_ = 0;
  std::optional<KeptRow> first_row_;
  bool noted_nameless_ = false;
};

}  // namespace atmost
