#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/confirm.h"
#include "daemon/cli/intake.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/own_dirs.h"
#include "daemon/cli/run_shared.h"
#include "daemon/cli/summary.h"
#include "daemon/cli/terminal.h"
#include "daemon/service/api/client.h"

namespace atmost::cli {
namespace {

struct SubmitCommandOptions {
  InputWords input;
  bool wait = false;
};

int submit_jobs(const GlobalOptions& global, const SubmitCommandOptions& options) {
  if (global.database) return submit_shared(global, options.input, options.wait);
  const std::optional<StateDir> chosen = StateDir::chosen(global.state_dir);
  const StateDir dir = chosen.value_or(StateDir::of_service());
  Intake intake = read_job(options.input);
  if (!chosen) {
    refuse_if_held_in(StateDir::of_user(), intake.name,
                      "go on with `atmost run`, or give new work another name");
    refuse_if_in_other_own_dir(intake.name);
  }
  if (options.input.dry_run) {
    Submission submission = intake.submission();
    return dry_run(dir, submission, std::nullopt);
  }
  if (options.input.confirm) confirm(global, dir, intake, std::nullopt);

  const Receipt receipt = submit_to_service(dir, std::move(intake.staged), intake.options);
  print_remarks(receipt);
  const std::string summary = fmt::format("{}: {}", printable(intake.name), receipt.summary());
  if (!options.wait) {
    print_result(summary + "\n");
    return 0;
  }
  log::info("{}", summary);
  std::optional<Store> store = Store::open_to_read(dir);
  if (!store) fail_damaged(dir.format());
  return wait_for_jobs({global, options.input.retyped(), intake.from_stdin}, *store, intake.name,
                       &receipt.ids);
}

int submit_command(const GlobalOptions& global, const SubmitCommandOptions& options) {
  const auto submit = [&] { return submit_jobs(global, options); };
  return options.input.name ? advising_set(submit) : submit();
}

}  // namespace

void add_submit(CommandLine& line) {
  auto [command, options] = line.add(
      {"submit", "Hand a batch to the service; durable once it returns", "payouts.toml --wait"},
      submit_command);
  options.input.declare(command);
  command.flag("--wait", options.wait, "Return when its jobs have ended, and sum up");
}

}  // namespace atmost::cli
