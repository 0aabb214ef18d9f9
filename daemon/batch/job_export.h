// A batch's jobs as CSV or JSON Lines.
#pragma once

#include <string>
#include <vector>

#include "daemon/batch/job_listing.h"

namespace atmost {

// Key, state, reason, exit code, attempt, start and finish; empty where one does not apply.
std::vector<std::string> fields_of(const JobLine& job);

void append_json_line(std::string& out, const JobLine& job);
void append_csv_line(std::string& out, const std::vector<std::string>& cells);

// One CSV column for each input column of any submission, behind our own fields.
class CsvColumns {
 public:
  explicit CsvColumns(const RowsInfo& info);

  const std::vector<std::string>& header() const { return header_; }
  std::vector<std::string> cells_of(const JobLine& job) const;

 private:
  bool is_taken(const std::string& name) const;

  std::vector<std::string> header_;
  std::vector<std::vector<size_t>> places_;  // by schema and column
};

}  // namespace atmost
