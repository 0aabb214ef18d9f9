// What actually does a job: a process, a handler or a function. By the time a runner is called
// the job is claimed, its start is on disk, and the gate was open.
#pragma once

#include <string_view>

#include "common/clock.h"
#include "common/record/outcome.h"
#include "common/record/slot.h"
#include "config/job/job_table.h"

namespace atmost {

struct Task {
  uint64_t position = 0;
  uint64_t id = 0;
  uint32_t attempt = 0;
};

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
  // An exception before JobContext::launched() means that the job has certainly not started.
  virtual Verdict run(const Task& task, JobContext& context) = 0;
};

}  // namespace atmost
