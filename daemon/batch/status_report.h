// A batch's figures for people and programs: `status`, the progress bar, on_finish and metrics.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"

namespace atmost {

struct WorkerReport {
  int32_t pid = 0;
  uint32_t seat = 0;  // from 1, as in the paper
  std::optional<RunningJob> job;
};

struct StatusReport {
  std::string name;
  std::string queue;
  bool served = false;
  bool paused = false;
  bool halted = false;
  Counts counts;
  double jobs_per_second = 0;  // over the seated workers' present journals
  std::vector<WorkerReport> workers;
  std::string warning;
  bool damaged = false;
  bool unreadable = false;            // only the name and the warning are known
  Halt halted_because = Halt::kNone;  // only while that keeps a job from starting
  Slowdown waiting_because = Slowdown::kNone;
  int64_t waiting_until_ns = 0;
  bool has_waiting_workers = false;
  uint64_t due_repeats = 0;                  // jobs in doubt that will start again by themselves
  std::optional<std::vector<Holder>> hosts;  // of a shared batch, in the place of `workers`

  bool finished() const { return counts.unfinished() + due_repeats == 0; }

  // "running", "paused", "halted", "waiting" (for a worker, or while it backs off), "stopped" (for
  // a run), "finished", or "damaged" if it is unreadable.
  std::string_view phase() const;
  std::optional<double> seconds_left() const;
  // One line, without its end.
  std::string json() const;
};

StatusReport report_on(const BatchView& view);

// For a list of many: a finished batch is taken from the catalog alone, and one that cannot be
// read is reported as such, so that it hides no other.
std::vector<StatusReport> report_on_all(Store& store);

// The exit code of `run` and `wait`.
int exit_code_for(const Counts& counts);

}  // namespace atmost
