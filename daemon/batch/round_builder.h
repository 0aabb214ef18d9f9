// Makes the shared memory for a batch's pending jobs.
#pragma once

#include "common/record/seats_file.h"
#include "common/record/segment.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

struct RoundPlan {
  uint32_t workers = 1;  // expected
  bool offered = false;  // any worker may join, and not only those of `atmost run`
  // Which jobs this host may run, by id. Null: all that are pending.
  const RangeSet* scope = nullptr;
};

// Returns the token for the gate. `pieces` must not be empty.
uint64_t build_round(Seats& seats, const BatchView& view, const std::vector<WorkPiece>& pieces,
                     uint32_t workers);

}  // namespace atmost
