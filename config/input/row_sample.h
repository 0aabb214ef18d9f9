// The first rows of a table, kept so that they can be judged once the later ones are known.
#pragma once

#include <string>
#include <vector>

#include "config/input/column_habits.h"

namespace atmost {

struct KeptRow {
  KeptRow(uint64_t at, Cells row) : line(at), cells(row.begin(), row.end()) {}
  std::vector<std::string_view> views() const { return {cells.begin(), cells.end()}; }

  uint64_t line;
  std::vector<std::string> cells;
};

class RowSample {
 public:
  // False once it is full. It holds no row that ColumnHabits has not learnt.
  bool keep(uint64_t line, Cells cells) {
    if (rows_.size() == ColumnHabits::kLearntRows || bytes_ > kMostBytes) return false;
    for (const std::string_view cell : cells) bytes_ += sizeof(std::string) + cell.size();
    rows_.emplace_back(line, cells);
    return true;
  }

  const std::vector<KeptRow>& rows() const { return rows_; }

 private:
  static constexpr size_t kMostBytes = 2 << 20;

  std::vector<KeptRow> rows_;
  size_t bytes_ = 0;
};

}  // namespace atmost
