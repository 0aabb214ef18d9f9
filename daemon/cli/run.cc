#include <unistd.h>

#include <algorithm>

#include "common/log.h"
#include "common/os/processors.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/batch/batch_run.h"
#include "daemon/batch/worker_pool.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/confirm.h"
#include "daemon/cli/intake.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/own_dirs.h"
#include "daemon/cli/progress.h"
#include "daemon/cli/run_shared.h"
#include "daemon/cli/summary.h"

namespace atmost::cli {
namespace {

struct RunOptions {
  InputWords input;
  std::optional<uint64_t> workers;
  std::optional<uint64_t> limit;
  std::string worker_program;
  std::string join;
};

uint32_t worker_count(const RunOptions& options, const JobSpec& spec) {
  const uint32_t most = spec.max_parallel != 0 ? spec.max_parallel : kMaxParallel;
  const uint64_t asked =
      options.workers.value_or(spec.max_parallel != 0 ? most : usable_processors());
  return static_cast<uint32_t>(std::min<uint64_t>(asked, most));
}

std::string worker_program_for(const RunOptions& options, const JobSpec& spec) {
  const bool calls = spec.action == Action::kCall;
  if (!calls && !options.worker_program.empty()) refuse("--worker is for job files with `call`");
  return calls && options.worker_program.empty() ? "" : find_worker_program(options.worker_program);
}

int run_as_host(const GlobalOptions& global, const RunOptions& options) {
  const HostPlan plan = [&](const JobSpec& spec) {
    return BatchRun::Options{.workers = worker_count(options, spec),
                             .limit = options.limit,
                             .worker_program = worker_program_for(options, spec)};
  };
  if (options.join.empty()) return run_shared_input(global, options.input, options.limit, plan);
  return join_shared_batch(global, options.input, options.join, plan);
}

int run_jobs(const GlobalOptions& global, const RunOptions& options) {
  if (global.database || !options.join.empty()) return run_as_host(global, options);
  const std::optional<StateDir> chosen = StateDir::chosen(global.state_dir);
  const StateDir dir = chosen ? *chosen : StateDir::of_user();
  Intake intake = read_job(options.input);
  std::optional<Submission> submission = intake.submission();
  const JobSpec spec = submission->spec();
  if (!chosen) {
    refuse_if_held_in(StateDir::of_service(), spec.name, "use `atmost submit`, or another name");
    refuse_if_in_other_own_dir(spec.name);
  }
  if (options.input.dry_run) return dry_run(dir, *submission, options.limit);

  const std::string worker_program = worker_program_for(options, spec);
  if (options.input.confirm) confirm(global, dir, intake, options.limit);
  if (!dir.initialized()) submission->check();
  std::optional<File> claim = chosen ? std::nullopt : claim_for_own_dir(spec.name);
  Store store = Store::open_to_write(dir);
  if (store.holds(spec.name)) claim.reset();
  RunTurn turn(dir, spec.name, /*alone=*/options.limit.has_value());
  const Receipt receipt = submission->admit(store, &turn);
  claim.reset();
  submission.reset();
  intake.staged = File(Fd(), "");  // frees its space
  print_remarks(receipt);
  if (receipt.known > 0) log::info("{}: {}", printable(spec.name), receipt.summary());
  if (worker_program.empty()) {
    log::info(
        "waiting for workers that have the function \"{}\" and --state-dir {}; or give --worker "
        "PROGRAM",
        printable(spec.function), shell_word(dir.path()));
  }

  signals::install();
  signals::watch_children();
  Progress progress;
  BatchRun(store, spec.name,
           {worker_count(options, spec), options.limit, worker_program, {}, /*has_turn=*/true},
           progress)
      .go();
  const std::string workers = options.workers ? fmt::format("-j {} ", *options.workers) : "";
  return sum_up({global, workers + options.input.retyped(), intake.from_stdin}, store, spec.name,
                &receipt.ids);
}

int run_command(const GlobalOptions& global, const RunOptions& options) {
  const auto run = [&] { return run_jobs(global, options); };
  return options.input.name ? advising_set(run) : run();
}

}  // namespace

void add_run(CommandLine& line) {
  auto [command, options] = line.add(
      {"run", "Run a batch with workers of its own; run it again to resume",
       "payouts.toml -j 8 --limit 10\n"
       "  atmost run --name pay --input pay.csv --key '{invoice}' -- ./pay {iban} {amount}"},
      run_command);
  options.input.declare(command);
  command.number("-j,--jobs", options.workers, 1, kMaxParallel,
                 "Worker processes (default: max_parallel, else one per CPU)");
  const auto join = [&name = options.join](const std::string& given) { name = batch_name(given); };
  command.text("--join", join, "With a database: work on this batch, with no job file")
      .value_name("BATCH");
  command.number("--limit", options.limit, 0, INT64_MAX, "Start only the first N pending jobs");
  command.text("--worker", options.worker_program, "For `call`: the program that has the function")
      .value_name("PROGRAM");
}

}  // namespace atmost::cli
