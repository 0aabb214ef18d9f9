// A rows file as its users want it: with the settings parsed, and with the rows of a `count`
// made up on demand.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/range_set.h"
#include "common/record/rows_file.h"
#include "config/job/job_spec.h"

namespace atmost {

class JobTable {
 public:
  explicit JobTable(File file);
  static JobTable open(const std::string& path);

  const JobSpec& spec() const { return spec_; }
  const RowsReader& reader() const { return reader_; }
  const RowsInfo& info() const { return reader_.info(); }
  uint64_t size() const { return info().count; }
  const std::vector<std::string>& columns(const Row& row) const {
    return info().schemas[row.schema];
  }

  // Valid until the next call of any method below.
  const Row& at(uint64_t position);
  uint64_t id_at(uint64_t position) {
    return info().ids_are_positions ? position : at(position).id;
  }

  // These read the whole file, unless they can work the answer out.
  RangeSet positions_of(const RangeSet& ids);
  const Row& with_id(uint64_t id) { return at(positions_of(RangeSet({id, id + 1})).at_rank(0)); }
  RangeSet ids_at(const RangeSet& positions);
  // One position for each key, in the same order.
  std::vector<std::optional<uint64_t>> find_keys(const std::vector<std::string>& keys);

 private:
  RowsReader reader_;
  JobSpec spec_;
  // The current row of a `count`.
  Row row_;
  std::string key_;
  std::string number_;
  std::string_view value_;
};

}  // namespace atmost
