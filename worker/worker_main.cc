#include "worker/worker_main.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>

#include "common/error.h"
#include "common/log.h"
#include "worker/worker_loop.h"

namespace atmost {

int worker_main(int argc, char** argv, const Functions* functions) {
  CLI::App app(
      "Runs jobs one at a time, from any batch of its queue. SIGTERM lets the job in "
      "hand finish; SIGQUIT ends it.");
  std::string state_dir;
  pid_t parent = 0;
  WorkerOptions options{.dir = StateDir::of_service(), .functions = functions};
  app.set_version_flag("--version", "atmost-worker " ATMOST_VERSION);
  app.add_option("--state-dir", state_dir, "Default: $ATMOST_STATE_DIR, else /var/lib/atmost")
      ->type_name("DIR");
  app.add_option("--queue", options.queue, "Serve this queue's batches (default: default)")
      ->type_name("NAME");
  app.add_flag("--until-idle", options.until_idle, "Exit when no batch has a job for this worker");
  // How `atmost run` starts workers of its own.
  app.add_option("--batch-id", options.batch_id)->group("");
  app.add_option("--parent", parent)->group("");
  app.footer("Example:\n  atmost-worker --queue mail");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : static_cast<int>(Fault::kRefused);
  }

  log::to_stderr("atmost-worker");
  return log::exit_code_of([&] {
    if (parent != 0) {
      ::prctl(PR_SET_PDEATHSIG, SIGTERM);
      if (::getppid() != parent) return 0;
    }
    options.dir = StateDir::chosen(state_dir).value_or(options.dir);
    run_worker(options);
    return 0;
  });
}

}  // namespace atmost
