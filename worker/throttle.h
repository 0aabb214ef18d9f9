// `rate` and `halt_after`, over all workers. They decide when a job starts and never who gets it,
// so they are no part of the claim path, and may use compare-and-swap.
#pragma once

#include "common/clock.h"
#include "worker/round.h"

namespace atmost {

class Throttle {
 public:
  explicit Throttle(const Round& round)
      : pace_(round.seats.header()),
        news_(round.segment.news()),
        interval_(round.spec().start_interval),
        halt_after_(round.spec().halt_after) {}

  bool limits_anything() const { return interval_ > 0s || halt_after_ > 0; }

  // Each gives this worker the next turn and returns zero, or returns how long to wait for one.
  // Starts are spaced evenly. Claims are spaced too, so that no job is held through a long wait.
  Duration take_claim_turn() { return take_turn(pace_.last_claim_ns); }
  Duration take_start_turn() { return take_turn(pace_.last_start_ns); }

  void count_failure() {
    if (halt_after_ > 0) ++news_.failures;
  }
  bool halted() const { return halt_after_ > 0 && news_.failures.load() >= halt_after_; }

 private:
  Duration take_turn(std::atomic<int64_t>& last_turn) const {
    if (interval_ == 0s) return 0s;
    for (;;) {
      int64_t last = last_turn.load();
      const int64_t due = std::max(last, pace_.last_start_ns.load()) + interval_.count();
      const int64_t time = now().time_since_epoch().count();
      if (time < due) return Duration(due - time);
      if (last_turn.compare_exchange_strong(last, time)) return 0s;
    }
  }

  SeatsHeader& pace_;
  SegmentNews& news_;
  Duration interval_;
  uint64_t halt_after_;
};

}  // namespace atmost
