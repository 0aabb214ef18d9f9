// Makes the shared memory for a batch's pending jobs.
#pragma once

#include "common/record/seats_file.h"
#include "common/record/segment.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

// What the other hosts of a shared batch leave to this one.
struct Allowance {
  int64_t other_failures = 0;  // for halt_after: the batch's, less those in this host's own record
  int64_t lease_boot_ns = 0;   // as in SegmentNews
  int64_t lease_wall_ns = 0;
};

struct RoundPlan {
  uint32_t workers = 1;  // expected
  bool offered = false;  // any worker may join, and not only those of `atmost run`
  // Which jobs this host may run, by id. Null: all that are pending.
  const RangeSet* scope = nullptr;
  const Allowance* allowance = nullptr;
};

// Returns the token for the gate. `pieces` must not be empty.
uint64_t build_round(Seats& seats, const BatchView& view, const std::vector<WorkPiece>& pieces,
                     const RoundPlan& plan);

}  // namespace atmost
