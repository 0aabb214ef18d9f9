#include "worker/worker_main.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>

#include "common/log.h"
#include "common/os/child.h"
#include "common/os/crowd_sentinel.h"
#include "common/os/siblings.h"
#include "common/os/signals.h"
#include "common/record/seats_file.h"
#include "config/text/arguments.h"
#include "worker/worker_loop.h"

namespace atmost {

int worker_main(int argc, char** argv, const Functions* functions) {
  ArgumentParser parser(
      "atmost-worker",
      "Runs jobs one at a time, from any batch of its queue. SIGTERM lets the job in "
      "hand finish; SIGQUIT ends it.",
      "Example:\n  atmost-worker --queue mail");
  std::string state_dir;
  std::optional<uint64_t> parent;
  std::optional<uint64_t> copies;
  WorkerOptions options{.dir = StateDir::of_service(), .functions = functions};
  const Arguments words = parser.arguments();
  words.text("--state-dir", state_dir, "Default: $ATMOST_STATE_DIR, else /var/lib/atmost")
      .warn_if_empty()
      .value_name("DIR");
  words.text("--queue", options.queue, "Serve this queue's batches (default: default)")
      .value_name("NAME");
  words.flag("--until-idle", options.until_idle, "Exit when no batch has a job for this worker");
  // How `atmost run` starts workers of its own.
  words.text("--batch-id", options.batch_id, "").hidden();
  words.number("--parent", parent, 1, INT32_MAX, "").hidden();
  words.number("--copies", copies, 1, kMaxSeats, "").hidden();
  log::to_stderr("atmost-worker");
  if (const std::optional<int> code = parser.parse(argc, argv)) return *code;

  return log::exit_code_of([&] {
    std::optional<CrowdSentinel> crowd;
    uint64_t member = 0;
    if (copies && functions == nullptr) {
      signals::install();  // an enlistment with a sentinel that is dead must not be SIGPIPE
      crowd.emplace(*copies + 1);
      options.one_of_many = true;
    }
    if (copies) member = make_siblings(crowd ? *copies : 0);
    if (parent) {
      ::prctl(PR_SET_PDEATHSIG, SIGTERM);
      if (::getppid() != static_cast<pid_t>(*parent)) return 0;
    }
    options.dir = StateDir::chosen(state_dir).value_or(options.dir);
    std::optional<JobHost> host;
    if (functions == nullptr) host.emplace();
    if (crowd) crowd->enlist(member);
    run_worker(options);
    return 0;
  });
}

}  // namespace atmost
