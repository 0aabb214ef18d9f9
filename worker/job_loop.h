// One worker's stay in one seat of one round. For each job, in this order:
//
//   claim it (Dispatcher)  ->  have its start on disk (Reservations)
//     ->  announce it and pass the gate (Recorder)  ->  run it (Runner)  ->  record the outcome
//
// A worker that dies before the announcement has claimed a job that nobody will run in this round.
// The journals show it as pending, and the next round offers it again.
#pragma once

#include <functional>
#include <map>

#include "common/os/wakeup.h"
#include "common/record/output_log.h"
#include "worker/backoff.h"
#include "worker/reservations.h"
#include "worker/runners/call_runner.h"
#include "worker/runners/handler_runner.h"
#include "worker/throttle.h"

namespace atmost {

class JobLoop final : private JobContext {
 public:
  enum class End {
    kExhausted,  // this round has nothing more for this worker
    kLeft,       // told to stop, the round is over, or another batch wants the worker
  };

  // Asked now and then between jobs. The argument is how long the worker would otherwise idle.
  using WantedElsewhere = std::function<bool(Duration idle)>;

  // The caller holds the seat's lock, and has closed its last journal.
  JobLoop(Round& round, uint32_t seat, Runner& runner, const Wakeup& wakeup,
          WantedElsewhere wanted);

  End work();

 private:
  End take_jobs();
  bool may_go_on() const;
  bool idle(Duration span, Duration expected);
  bool wait_for(const Claim& claim);
  void run_claimed(const Claim& claim);
  bool pass_gate(const Task& task, const Terms& terms);
  uint64_t run_following_calls(Task task, uint64_t at_most);
  void run_following_requests(Task task, uint64_t index, uint64_t at_most);
  bool begin_following();
  void conclude(const Task& task, const Verdict& verdict, bool is_repeat);
  void set_aside(const Task& task);
  void count_failure();

  JobTable& table() override { return round_.table; }
  Slot& slot() override { return recorder_.slot(); }
  void launched() override;
  void running_long() override;
  void print(const Task& task, std::string_view output) override;
  void retry_after(Duration span) override { retry_after_ = span; }
  void note_survivors(const ProcessGroup& group) override { recorder_.note_survivors(group); }

  Round& round_;
  uint32_t seat_;
  Runner& runner_;
  CallRunner* calls_;       // runner_, if it is one
  HandlerRunner* handler_;  // the same
  const Wakeup& wakeup_;
  WantedElsewhere wanted_elsewhere_;
  SharedDispatcher dispatcher_;
  Recorder recorder_;
  Reservations reservations_;
  Throttle throttle_;
  Backoff backoff_;
  OutputWriter output_;
  std::string last_output_;  // the end of it, of the job in hand
  std::optional<Duration> retry_after_;
  bool launched_ = false;
  bool turned_back_ = false;
  Duration wait_span_{};
  std::map<std::pair<uint64_t, uint32_t>, Instant> first_waited_;  // by job and attempt
};

}  // namespace atmost
