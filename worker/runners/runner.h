// What actually does a job: a process, a handler or a function. By the time a runner is called
// the job is claimed, its start is on disk, and the gate was open.
#pragma once

#include <functional>
#include <string_view>

#include "common/clock.h"
#include "common/record/outcome.h"
#include "common/record/slot.h"
#include "config/job/exit_codes.h"
#include "config/job/job_table.h"

namespace atmost {

struct Task {
  uint64_t position = 0;
  uint64_t id = 0;
  uint32_t attempt = 0;
  uint32_t key_attempt = 0;  // for IdempotencyKeys::of
};

// The job has certainly not begun, through no fault of its row. It stays pending under the same
// attempt, and what the runner printed is shown as the cause if the batch halts.
inline constexpr Verdict kNeverBegan{State::kPending};

// A time that another program gave us.
inline Duration bounded_duration(double seconds) {
  if (!(seconds > 0)) return 0s;
  return Duration(
      static_cast<int64_t>(std::min(seconds * 1e9, static_cast<double>(kMaxDurationNs))));
}

inline Verdict verdict_of(Answer answer, int16_t code = kNoExitCode) {
  if (answer == Answer::kLater) return {State::kPending, Reason::kLater, code};
  if (answer == Answer::kCannotTell) return {State::kInDoubt, Reason::kNoVerdict, code};
  return {answer == Answer::kDone ? State::kSucceeded : State::kFailed, Reason::kNone, code};
}

// What a runner needs from its worker while a job runs. None of it throws but table().
class JobContext {
 public:
  // A job that has run this long is worth a sync of its own.
  static constexpr Duration kLong = 100ms;

  virtual ~JobContext() = default;
  virtual JobTable& table() = 0;
  virtual Slot& slot() = 0;
  // The job may have had an effect from now on, and the worker has time for the next sync.
  virtual void launched() = 0;
  virtual void running_long() = 0;
  virtual void print(const Task& task, std::string_view output) = 0;
  // Before a verdict of "later", if the other side said when.
  virtual void retry_after(Duration span) = 0;
  // Before a verdict of doubt, if some of the job's processes could not be ended.
  virtual void note_survivors(const ProcessGroup& group) = 0;
};

// For Launch::note_group.
inline auto group_noter(Slot& slot) {
  return [&slot](const ProcessGroup& group) { slot.note_group(group); };
}

class Runner {
 public:
  // Between SIGTERM and SIGKILL: after a timeout, and when the worker is told to abort.
  static constexpr Duration kTimeoutGrace = 5s;
  static constexpr Duration kAbortGrace = 500ms;

  virtual ~Runner() = default;
  // Slow preparation, before the job is announced, so that a kill meanwhile leaves it pending.
  // It should return soon once `wanted` gives false.
  virtual void prepare(const Task& /*task*/, JobContext& /*context*/,
                       const std::function<bool()>& /*wanted*/) {}
  // An exception before JobContext::launched() means that the job has certainly not started.
  virtual Verdict run(const Task& task, JobContext& context) = 0;
};

}  // namespace atmost
