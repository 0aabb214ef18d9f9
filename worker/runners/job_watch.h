// The wait for a job that runs in another process: keeps its output flowing, its timeout, and an
// ear on the worker's own signals.
#pragma once

#include <poll.h>

#include <optional>

#include "common/os/child.h"
#include "worker/runners/runner.h"

namespace atmost {

class JobWatch {
 public:
  enum class Event { kReady, kExited, kQuiet, kEnded };

  // `output` is the non-blocking end of the pipe whose content belongs in the job's log.
  JobWatch(Child& child, int output, Duration timeout, const Task& task, JobContext& context);

  // Returns when `also` is ready (its fd may be -1), when the child has exited, or after a quiet
  // second. On a timeout or an abort it ends all of the job's processes, and verdict() tells which.
  Event wait(pollfd also);
  Verdict verdict() const { return {State::kInDoubt, ended_for_}; }
  // For a job in doubt: kills what is left of it, and reports what will not die.
  void end_descendants();

  // Logs what is in the pipe now. A child left in the background cannot keep this going.
  void drain();
  // Adds a line of our own to the job's log.
  void remark(std::string_view text);

 private:
  bool read_output();
  void end_child(Reason reason, Duration grace);

  Child& child_;
  int output_;
  const Task& task_;
  JobContext& context_;
  Instant long_at_;
  Instant deadline_;
  Reason ended_for_ = Reason::kNone;
};

}  // namespace atmost
