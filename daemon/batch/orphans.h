// Attempts whose processes may outlive them. While one lives, its effect may be yet to come, so
// nobody may ask about the job or start it again.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"

namespace atmost {

// Leaves out those that certainly have no process left.
std::vector<Attempt> orphaned_attempts(Store& store, const BatchView& view);

// Waits a moment for the processes of those of `ids`, and returns one whose processes are still
// there.
std::optional<Attempt> lingering_attempt(const std::vector<Attempt>& orphans, const RangeSet& ids);

// For a message, such as "pid 812, 815".
std::string pids_left_by(const Attempt& attempt);

// Those of `ids` that have a process now.
RangeSet jobs_with_processes(const std::vector<Attempt>& orphans, const RangeSet& ids);

}  // namespace atmost
