// The job file's two commands that are not jobs: `on_finish` and `reconcile`. They run in the
// job's folder, with this process's standard error.
#pragma once

#include <optional>
#include <string>

#include "config/job/launcher.h"
#include "daemon/batch/status_report.h"

namespace atmost {

struct SideResult {
  std::string output;   // the start of its standard output
  std::string failure;  // empty if it exited with 0
};

// Ends it after `timeout` (zero: never), or when this process is told to abort, or a second time
// to stop. With `what`, it says after a second that it waits for that.
SideResult run_side_command(Launcher& launcher, const Invocation& invocation, Duration timeout,
                            std::string_view what = "");

// Does nothing if the batch has no on_finish. Its output and any failure are logged.
void run_on_finish(const JobSpec& spec, const StatusReport& report);

}  // namespace atmost
