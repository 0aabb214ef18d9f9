// Which jobs the next round offers, and in what order.
#pragma once

#include <vector>

#include "common/record/segment.h"
#include "config/job/job_table.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

struct WorkList {
  std::vector<WorkPiece> pieces;
  RangeSet repeats;  // the ids of those that are in doubt
};

// Repeats come first, since their time runs out. Jobs that said "later" get a round only when no
// other is left, so that one bad row blocks nobody. With max_parallel = 1 all keep their places.
// `scope` is null for all jobs; `busy` are jobs in doubt that still have a process.
WorkList list_work(JobTable& table, const BatchView& view, const RangeSet* scope,
                   const RangeSet& busy);

}  // namespace atmost
