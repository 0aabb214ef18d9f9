// Coordinates one batch, with workers of its own, until nothing more can start or a signal says to
// stop. It knows no command line and no terminal.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/os/signals.h"
#include "daemon/batch/coordinator.h"
#include "daemon/batch/stall_notice.h"
#include "daemon/batch/status_report.h"
#include "daemon/batch/worker_pool.h"

namespace atmost {

class RunObserver {
 public:
  virtual ~RunObserver() = default;
  // How often it wants news.
  virtual Duration interval() const = 0;
  virtual void show(const StatusReport& report) = 0;
  // A message follows, or the run is over.
  virtual void clear() = 0;
};

class BatchRun {
 public:
  struct Options {
    uint32_t workers = 1;
    std::optional<uint64_t> limit;  // start only the first so many pending jobs
    // If empty it starts no workers, and offers the batch to workers from elsewhere.
    std::string worker_program;
    // In the place of the Coordinator, for a host's share of a batch. It goes on being called while
    // the last jobs end, with `leaving`.
    std::function<std::optional<Tick>(RoundPlan& plan, bool leaving)> tick;
    bool has_turn = false;  // the caller has taken the batch's RunTurn, before it submitted
  };

  // The caller has installed the signal handlers, for children too.
  BatchRun(Store& store, std::string name, Options options, RunObserver& observer);

  void go();

 private:
  bool take_turn();
  void narrow_to_limit();
  std::optional<Tick> tick();
  void note_lock_wait();
  static bool told_twice();
  void work();
  void follow(const BatchView& view);
  void tell_why_requests_wait(const BatchView& view);
  void tell_of_stall(const BatchView& view);
  void note_exits();
  void stop_workers();
  size_t own_running_jobs();
  bool close_round();
  void abandon();

  Options options_;
  Store& store_;
  std::string name_;
  Seats seats_;
  signals::WakeOnSignal wake_on_signal_;
  Coordinator coordinator_;
  RangeSet scope_;
  RoundPlan plan_;
  WorkerPool pool_;
  RunObserver& observer_;
  std::optional<BatchView> finished_;
  WaitTimer lock_wait_;
  StallNotice stall_;
  uint64_t last_unfinished_ = 0;
  size_t crashes_ = 0;  // since the last job ended
  Instant next_telling_;
  bool worker_gave_up_ = false;
  bool said_paused_ = false;
  bool leaving_ = false;
};

}  // namespace atmost
