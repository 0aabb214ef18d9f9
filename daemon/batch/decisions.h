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
  bool new_idempotency_key = false;  // for kRetry

  // Instead of keys: jobs as the decider saw them. It is refused if any of them has moved on.
  struct Seen {
    uint64_t id = 0;
    uint32_t attempt = 0;
    State state = State::kInDoubt;
  };
  std::vector<Seen> seen;
  // The other side was asked, and gave this answer. That can also overrule a failure.
  bool reconciled = false;
};

// Returns what to tell the operator. Refuses whole, changing nothing, if any job does not qualify.
std::string decide(Store& store, const Decision& decision, uint32_t uid);

// Why nobody may retry a job of this host's, or ask about it: the words behind the job's key.
std::string why_held(const Holder& holder);

// The ids of these keys. Refuses an unknown one.
RangeSet ids_of_keys(JobTable& table, const std::vector<std::string>& keys);

}  // namespace atmost
