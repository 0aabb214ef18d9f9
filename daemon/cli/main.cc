#include "common/log.h"
#include "common/os/file.h"
#include "daemon/cli/commands.h"

namespace atmost::cli {
namespace {

int run_command_line(int argc, char** argv) {
  CommandLine line(
      "Runs jobs that must never run twice.",
      "Examples:\n"
      "  ls *.pdf | atmost run --name invoices -- ./send {}\n"
      "  atmost init payouts.csv > payouts.toml\n"
      "  atmost run payouts.toml --dry-run     show what would run\n"
      "  atmost run payouts.toml               run it; type it again to resume\n"
      "  atmost jobs payouts --state in-doubt  name the jobs whose outcome is unknown\n\n"
      "Exit codes: 0 all succeeded, 1 some failed, 3 some in doubt, 4 some not started,\n"
      "2 refused and nothing done, 5 the state directory, the database or the service cannot be "
      "used.");
  for (const auto add :
       {add_init, add_run, add_submit, add_wait, add_status, add_jobs, add_logs, add_history,
        add_decisions, add_reconcile, add_pages, add_verify, add_backup, add_prune, add_hosts}) {
    add(line);
  }
  return line.run(argc, argv);
}

}  // namespace
}  // namespace atmost::cli

int main(int argc, char** argv) {
  atmost::open_standard_streams();
  atmost::log::to_stderr("atmost");
  return atmost::log::exit_code_of([&] { return atmost::cli::run_command_line(argc, argv); });
}
