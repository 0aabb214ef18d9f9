// An operator's decisions about a batch. Each is recorded with who made it, when and why, and is
// durable and in force for every worker once decide() returns.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/job_table.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

struct Decision {
  enum class Kind { kPause, kResume, kCancel, kRetry, kResolve };

  Kind kind = Kind::kPause;
  std::string batch;
  std::vector<std::string> keys;  // for kCancel, none means all
  std::optional<State> state;     // kRetry: all jobs in this state. kResolve: what they become
  std::string reason;
  bool kill = false;
  // From `reconcile`, instead of keys: one job, and the attempt of it that was found in doubt.
  std::optional<std::pair<uint64_t, uint32_t>> reconciled;
};

// Returns what to tell the operator. Refuses whole, changing nothing, if any job does not qualify.
std::string decide(Store& store, const Decision& decision, uint32_t uid);

// The ids of these keys. Refuses an unknown one.
RangeSet ids_of_keys(JobTable& table, const std::vector<std::string>& keys);

// Waits a moment for the processes of those of `ids` whose worker died, and returns a job whose
// processes are still there, if there is one.
std::optional<Attempt> lingering_attempt(Store& store, const BatchView& view, const RangeSet& ids);

}  // namespace atmost
