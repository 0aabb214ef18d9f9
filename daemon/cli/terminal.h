// Standard output, and the few ways in which numbers, times and tables are shown to people.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/number_text.h"
#include "common/time_text.h"
#include "daemon/batch/status_report.h"

namespace atmost::cli {

// Buffered. Both fail if standard output cannot take it.
void print_result(std::string_view text);
void flush_results();

// A job's output may hold its row, so a terminal gets it without control characters. A pipe or a
// file gets every byte.
std::string for_terminal(std::string_view bytes);

// "998 succeeded, 1 failed, 1 in doubt"; only the states that have jobs.
std::string counts_text(const Counts& counts);
// Counts, rate and time left, behind a bar if `bar_width` is not 0.
std::string progress_text(const StatusReport& report, size_t bar_width);

// Pads each cell to the widest seen so far in its column. The cells must be printable.
class Table {
 public:
  void add(std::vector<std::string> cells);
  size_t rows() const { return rows_.size(); }
  // Returns the rows added since the last call.
  std::string take();

 private:
  std::vector<std::vector<std::string>> rows_;
  std::vector<size_t> widths_;
};

// Lines that replace themselves on a terminal. Elsewhere they are simply written.
class Screen {
 public:
  Screen(int fd, bool may_redraw);
  bool redraws() const { return redraws_; }
  void show(const std::vector<std::string>& lines);
  void clear() { show({}); }

 private:
  int fd_;
  bool redraws_;
  size_t shown_ = 0;
};

}  // namespace atmost::cli
