// Keeps one batch going. Each tick folds finished journals into the catalog, and sees to it that
// there is a usable round exactly while there are jobs to start. It keeps nothing that matters, so
// recovery after any crash is simply the first tick, and several coordinators do no harm.
#pragma once

#include <optional>
#include <string>

#include "daemon/batch/locked_batch.h"

namespace atmost {

struct Tick {
  BatchView view;
  // Nothing is running, and nothing in scope will start without an operator. A paused batch with
  // pending jobs is not done.
  bool done = false;
  // True for one tick, of one coordinator, each time the batch comes to its end: for on_finish.
  bool just_finished = false;
  // When the next tick is due, unless the coordinators are woken first.
  Duration next_in{};
};

class Coordinator {
 public:
  Coordinator(Store& store, std::string name) : store_(store), name_(std::move(name)) {}

  // Empty if another process is changing the batch just now. The batch's own `served` flag
  // counts as plan.offered too.
  std::optional<Tick> tick(RoundPlan plan);

 private:
  bool round_is_spent(LockedBatch& batch, const RoundPlan& plan);
  bool repeats_should_not_wait(const BatchView& view) const;
  void repeat_overdue_jobs(LockedBatch& batch);

  Store& store_;
  std::string name_;
  // Since when workers have found nothing in the round with this token.
  uint64_t exhausted_token_ = 0;
  Instant exhausted_since_;
  uint64_t pending_when_exhausted_ = 0;
  Duration patience_{};
  Instant round_opened_;
  Counts counts_at_last_round_;
  std::map<std::pair<uint64_t, uint32_t>, Instant> running_since_;  // by id and attempt
};

}  // namespace atmost
