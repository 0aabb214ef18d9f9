#include "daemon/cli/run_shared.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/confirm.h"
#include "daemon/cli/database.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/own_dirs.h"
#include "daemon/cli/progress.h"
#include "daemon/cli/summary.h"
#include "daemon/cli/terminal.h"
#include "daemon/hosts/hosting.h"

namespace atmost::cli {
namespace {

Store open_for_input(const GlobalOptions& global, const InputWords& words, const Intake& intake,
                     bool works) {
  if (!StateDir::chosen(global.state_dir)) {
    refuse_if_held_without_database(StateDir::of_service(), intake.name);
    for (const StateDir& dir : other_own_dirs()) refuse_if_held_without_database(dir, intake.name);
  }
  if (words.dry_run) return Store::open_to_write(mirror_of(global).dir());
  return open_shared(global, intake.name, {.submits = !words.accept_new_keys, .works = works});
}

// So that the same line without its database is refused, and does not run every job again.
void remember_shared_name(const GlobalOptions& global, Store& store, const std::string& name) {
  try {
    note_shared_name(shared_catalog(store), name);
    if (!StateDir::chosen(global.state_dir)) link_own_dir();
  } catch (const Error& error) {
    log::warn("warning: {}, so a run here without the database may not know of this batch",
              error.what());
  }
}

Receipt admit_shared(const GlobalOptions& global, Store& store, Intake& intake) {
  for (;;) {
    try {
      Receipt receipt = intake.submission().admit(store);
      intake.staged = File(Fd(), "");  // frees its space
      remember_shared_name(global, store, intake.name);
      print_remarks(receipt);
      return receipt;
    } catch (const StaleSave&) {
      log::info("{} has moved on meanwhile; submitting again", printable(intake.name));
    }
  }
}

// As a submission does.
void lift_halt_for_joining(Store& store, const std::string& name) {
  const SharedRecord::Hold hold = store.hold(name);
  LockedBatch batch(store, name);
  batch.look();
  batch.lift_halt();
  batch.commit({event_now("resume", "the halt is lifted by run --join")});
}

int work_as_host(const Retyping& typed, Store& store, const JobSpec& spec,
                 const BatchRun::Options& options, const RangeSet* ids) {
  SharedCatalog& shared = shared_catalog(store);
  if (options.worker_program.empty()) {
    log::info(
        "waiting for workers that have the function \"{}\" and --state-dir {}; or give "
        "--worker PROGRAM",
        printable(spec.function), shell_word(shared.mirror().home().path()));
  }
  signals::install();
  signals::watch_children();
  Progress progress;
  run_shared(shared, spec.name, options, progress);
  return sum_up(typed, store, spec.name, ids);
}

}  // namespace

int run_shared_input(const GlobalOptions& global, const InputWords& words,
                     std::optional<uint64_t> limit, const HostPlan& plan) {
  Intake intake = read_job(words);
  Store store = open_for_input(global, words, intake, /*works=*/true);
  if (words.dry_run) {
    Submission submission = intake.submission();
    return dry_run(store.dir(), submission, limit);
  }
  const JobSpec spec = intake.submission().spec();
  const BatchRun::Options options = plan(spec);
  if (words.confirm) confirm(global, store.dir(), intake, limit);
  if (limit && store.holds(spec.name)) {
    const BatchRecord record = store.record_of(spec.name);
    const std::vector<Holder>& holders = record.sharing->holders;
    if (record.served || !std::all_of(holders.begin(), holders.end(), std::mem_fn(&Holder::silent)))
      refuse("other hosts run {}, so --limit cannot hold it back", printable(spec.name));
  }
  const Receipt receipt = admit_shared(global, store, intake);
  if (receipt.known > 0) log::info("{}: {}", printable(spec.name), receipt.summary());
  return work_as_host({global, words.retyped(), intake.from_stdin}, store, spec, options,
                      &receipt.ids);
}

int join_shared_batch(const GlobalOptions& global, const InputWords& words, const std::string& name,
                      const HostPlan& plan) {
  if (!global.database) refuse("--join needs a database; give --database, or set ATMOST_DATABASE");
  const OneLine& line = words.line;
  if (!words.operands.empty() || words.name || !line.command.empty() || line.input || line.key ||
      !line.settings.empty() || words.dry_run || words.confirm || words.accept_new_keys) {
    refuse(
        "--join takes the rows and settings from the database; only -j, --limit and --worker go "
        "with it");
  }
  Store store = open_shared(global, name, {.works = true});
  const BatchRecord record = store.record_of(name);
  const BatchRun::Options options = plan(record.spec);
  remember_shared_name(global, store, name);
  if (record.halt != Halt::kNone) lift_halt_for_joining(store, name);
  return work_as_host({global, "--join " + shell_word(name)}, store, record.spec, options, nullptr);
}

int submit_shared(const GlobalOptions& global, const InputWords& words, bool wait) {
  Intake intake = read_job(words);
  intake.options.served = true;
  Store store = open_for_input(global, words, intake, /*works=*/false);
  if (words.dry_run) {
    Submission submission = intake.submission();
    return dry_run(store.dir(), submission, std::nullopt);
  }
  if (words.confirm) confirm(global, store.dir(), intake, std::nullopt);
  const Receipt receipt = admit_shared(global, store, intake);
  const std::string summary = fmt::format("{}: {}", printable(intake.name), receipt.summary());
  if (!wait) {
    print_result(summary + "\n");
    return 0;
  }
  log::info("{}", summary);
  return wait_for_jobs({global, words.retyped(), intake.from_stdin}, store, intake.name,
                       &receipt.ids);
}

}  // namespace atmost::cli
