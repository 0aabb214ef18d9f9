#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/intake.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/summary.h"
#include "daemon/cli/terminal.h"
#include "daemon/service/api/client.h"

namespace atmost::cli {

int submit_command(const Arguments& arguments) {
  const std::optional<StateDir> chosen = StateDir::chosen(arguments.state_dir);
  const StateDir dir = chosen.value_or(StateDir::of_service());
  Intake intake = read_job(arguments);
  if (!chosen) {
    refuse_if_held_in(StateDir::of_user(), intake.name,
                      "go on with `atmost run`, or give new work another name");
  }
  if (arguments.dry_run) {
    Submission submission(std::move(intake.staged), intake.options);
    return dry_run(arguments, dir, submission);
  }

  const Receipt receipt = submit_to_service(dir, intake.staged, intake.options);
  print_remarks(receipt);
  const std::string summary = fmt::format("{}: {}", printable(intake.name), receipt.summary());
  if (!arguments.wait) {
    print_result(summary + "\n");
    return 0;
  }
  log::info("{}", summary);
  std::optional<Store> store = Store::open_to_read(dir);
  if (!store) fail_damaged(dir.format());
  return wait_for_jobs(arguments, *store, intake.name, &receipt.ids);
}

}  // namespace atmost::cli
