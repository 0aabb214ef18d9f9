// What listed jobs printed, and the values that the batch's `results` name in that.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/record/output_index.h"
#include "config/text/json_pointers.h"
#include "daemon/batch/job_listing.h"

namespace atmost {

class JobResults {
 public:
  // For the jobs `ids` only.
  JobResults(const StateDir& dir, const JobSpec& spec, const RangeSet& ids);

  // Makes `job` the one that the two below speak of.
  void read(const JobLine& job);
  // As UTF-8, with U+FFFD for each byte that is not. None for a job that is yet to start: what an
  // earlier attempt printed must not pass for its answer.
  const std::optional<std::string>& output() const { return output_; }
  // One for each of spec.results.
  const std::vector<JsonPicker::Value>& values() const { return picker_.values(); }

 private:
  OutputIndex index_;
  JsonPicker picker_;
  std::optional<std::string> output_;
};

}  // namespace atmost
