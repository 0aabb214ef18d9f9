// Holds an input to its job file's [expect], row by row. Any miss refuses the input whole.
//
// It lives here, and not beside the setting, so that workers need not load RE2.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "config/input/input_row.h"
#include "config/job/job_file.h"

namespace atmost {

class ExpectCheck {
 public:
  // Refuses a bad pattern, and a column that is not among `columns`. `origin` names the input.
  ExpectCheck(const JobFile& file, const std::vector<std::string>& columns, std::string origin);
  ~ExpectCheck();

  void check_row(const InputRow& row);
  // After the last row.
  void check_totals(uint64_t rows) const;

 private:
  struct Column;

  void check_number(Column& column, const InputRow& row) const;
  [[noreturn]] void refuse_value(const Column& column, const InputRow& row,
                                 std::string_view problem) const;

  const JobFile& file_;
  std::string origin_;
  std::vector<Column> columns_;
};

}  // namespace atmost
