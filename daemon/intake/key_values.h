// The values that a stored row's key was made of, so that keys can be compared column by column.
#pragma once

#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "config/input/csv_splitter.h"
#include "config/job/job_table.h"
#include "config/job/template.h"

namespace atmost {

class KeyValues {
 public:
  explicit KeyValues(const JobTable& table);

  // Lasts until the next call, and no longer than the row.
  std::span<const std::string_view> of(const Row& row);

 private:
  const std::vector<size_t>& places_in(const Row& row);
  void split(std::string_view key);

  const JobTable& table_;
  Template key_;
  CsvSplitter whole_row_{','};
  std::map<uint32_t, std::vector<size_t>> places_by_schema_;
  std::vector<std::string_view> values_;
};

}  // namespace atmost
