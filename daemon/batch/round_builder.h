// Makes the shared memory for a batch's pending jobs.
#pragma once

#include "daemon/batch/locked_batch.h"

namespace atmost {

// Returns the token for the gate, or 0 if no job in the plan's scope is pending.
uint64_t build_round(const BatchDir& dir, Seats& seats, const BatchView& view,
                     const RoundPlan& plan);

}  // namespace atmost
