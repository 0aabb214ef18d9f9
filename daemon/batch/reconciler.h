// Settles jobs by asking the other side about each: many at once, within `max_parallel` and `rate`.
// Findings are committed in groups, since each commit stops the batch for a moment and syncs.
#pragma once

#include <functional>
#include <string>

#include "common/clock.h"
#include "daemon/batch/decisions.h"
#include "daemon/batch/open_batch.h"

namespace atmost {

struct Reconciled {
  uint64_t asked = 0;  // how many there are to ask about
  uint64_t heard = 0;
  uint64_t succeeded = 0;
  uint64_t pending = 0;
  uint64_t left_in_doubt = 0;
  uint64_t left_failed = 0;
  Duration wait_left{};  // until a job that was not found is asked about again
};

// All are called on the caller's thread.
struct ReconcileHooks {
  std::function<void(const Decision&)> decide;
  // Once the result is on disk. `result` is safe to print, and `key` is not.
  std::function<void(const std::string& key, const std::string& result)> tell;
  std::function<void(const Reconciled&)> progress;  // may be empty
};

// Asks about those of `ids` that `batch` shows as in doubt or failed. A job that has moved on by
// the time of its answer is left alone. After a signal it asks no more, and commits what it has
// heard. Refuses a batch that has no way to ask.
Reconciled reconcile(Store& store, OpenBatch& batch, const RangeSet& ids,
                     const ReconcileHooks& hooks);

}  // namespace atmost
