#include <sched.h>
#include <unistd.h>

#include <algorithm>

#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/batch/coordinator.h"
#include "daemon/batch/side_command.h"
#include "daemon/batch/worker_pool.h"
#include "daemon/cli/intake.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/progress.h"
#include "daemon/cli/summary.h"

namespace atmost::cli {
namespace {

uint32_t worker_count(const Arguments& arguments, const JobSpec& spec) {
  cpu_set_t cpus;
  const uint32_t per_cpu = ::sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
  if (spec.max_parallel == 0) return arguments.workers != 0 ? arguments.workers : per_cpu;
  return std::min(arguments.workers != 0 ? arguments.workers : kMaxParallel, spec.max_parallel);
}

// The coordinator and the workers of one `atmost run`.
class Run {
 public:
  // Without a `worker_program` it starts none, and offers the batch to workers from elsewhere.
  Run(const Arguments& arguments, Store& store, const JobSpec& spec,
      const std::string& worker_program)
      : arguments_(arguments),
        store_(store),
        name_(spec.name),
        seats_(store.dir().batch_named(name_), true),
        wake_on_signal_(store.wakeup().word(Wakeup::kCoordinators)),
        coordinator_(store, name_),
        plan_{.workers = worker_count(arguments, spec), .offered = worker_program.empty()},
        pool_(worker_program, store.dir(), store.dir().batch_named(name_)) {}

  void go() {
    if (!take_turn()) return;
    try {
      if (arguments_.limit) narrow_to_limit();
      work();
    } catch (const Error&) {
      abandon();
      throw;
    }
    stop_workers();
    progress_.clear();
    // In this order, so that the last tick does not leave a round open.
    scope_.clear();
    plan_.scope = &scope_;
    while (!(close_round() && tick()) && !told_twice()) nap(1ms);
    if (finished_) run_on_finish(finished_->record.spec, report_on(*finished_));
    if (worker_gave_up_) fail("a worker could not go on, as it says above");
  }

 private:
  // A limit holds only if no other run offers the rest meanwhile.
  bool take_turn() {
    for (bool said = false;
         !seats_.try_lock_runs(arguments_.limit ? Lock::kExclusive : Lock::kShared); nap(20ms)) {
      if (signals::stopping()) return false;
      if (!std::exchange(said, true))
        log::info("waiting for the other run of {}, as one has --limit", printable(name_));
    }
    return true;
  }

  void narrow_to_limit() {
    LockedBatch batch(store_, name_);
    const BatchView& view = batch.shut_and_look();
    JobTable table = JobTable::open(batch.dir().rows(view.record.rows_serial));
    RangeSet positions = table.positions_of(view.shown.in_state(State::kPending));
    if (*arguments_.limit < positions.size())
      positions.erase({positions.at_rank(*arguments_.limit), table.size()});
    scope_ = table.ids_at(positions);
    plan_.scope = &scope_;
  }

  std::optional<Tick> tick() {
    std::optional<Tick> tick = coordinator_.tick(plan_);
    if (tick && tick->just_finished) finished_ = tick->view;
    return tick;
  }

  static bool told_twice() { return signals::stops.load() > 1 || signals::aborted.load(); }

  void work() {
    for (;;) {
      const uint32_t ticket = store_.wakeup().ticket(Wakeup::kCoordinators);
      note_exits();
      if (signals::stopping() || worker_gave_up_) return;
      const Instant began = now();
      const std::optional<Tick> now_known = tick();
      if (now_known && now_known->done) return;
      if (now_known) follow(now_known->view);
      // However often it is woken, most of the time belongs to the workers.
      nap(now_known && now() - began > 5ms ? now() - began : 0ms);
      store_.wakeup().sleep(Wakeup::kCoordinators, ticket,
                            now_known ? std::min(now_known->next_in, progress_.interval()) : 5ms);
    }
  }

  void follow(const BatchView& view) {
    constexpr size_t kCrashesPerWorker = 5;
    progress_.show(report_on(view));
    const uint64_t unfinished = view.counts.unfinished();
    if (std::exchange(last_unfinished_, unfinished) != unfinished) crashes_ = 0;
    if (crashes_ > kCrashesPerWorker * plan_.workers + view.record.spec.attempts_allowed()) {
      fail("the workers keep exiting without running a job; start one by hand to see why");
    }
    if (view.record.paused && !std::exchange(said_paused_, true)) {
      progress_.clear();
      log::info("{} is paused; waiting for `atmost resume`", printable(name_));
    }
    if (plan_.offered || signals::stopping()) return;
    const uint64_t pending =
        (plan_.scope != nullptr ? view.shown.counts(scope_) : view.counts)[State::kPending];
    // At least once, a job that is running may yet need another worker.
    const uint64_t useful =
        pending +
        (pending > 0 || view.record.spec.attempts_allowed() > 1 ? view.counts[State::kRunning] : 0);
    pool_.grow_to(std::min<uint64_t>(plan_.workers, useful));
  }

  void note_exits() {
    const WorkerPool::Exits exits = pool_.reap();
    crashes_ += exits.crashed;
    worker_gave_up_ |= exits.gave_up;
  }

  // Lets running jobs finish, unless told a second time.
  void stop_workers() {
    pool_.signal_all(SIGTERM);
    bool closed = !signals::stopping();
    bool said = false;
    bool aborting = false;
    for (Instant kill_at = now() + 3s;;) {
      const uint32_t ticket = store_.wakeup().ticket(Wakeup::kCoordinators);
      note_exits();
      if (pool_.size() == 0) return;
      closed = closed || close_round();
      if (told_twice() && !std::exchange(aborting, true)) {
        pool_.signal_all(SIGQUIT);
        kill_at = now() + 2s;
      }
      store_.wakeup().sleep(Wakeup::kCoordinators, ticket, 100ms);
      if (store_.wakeup().ticket(Wakeup::kCoordinators) != ticket && now() < kill_at) continue;
      const size_t running = own_running_jobs();
      if (running > 0 && signals::stopping() && !aborting && !std::exchange(said, true)) {
        progress_.clear();
        log::info("starting nothing more; waiting for {} running jobs. A second Ctrl-C ends them",
                  running);
      }
      if (running > 0 && !aborting) kill_at = now() + 3s;
      // A worker that is stopped, or stuck in a call, never leaves by itself.
      if (now() >= kill_at) pool_.signal_all(SIGKILL);
    }
  }

  size_t own_running_jobs() {
    const BatchView view = view_batch(store_, name_);
    return std::count_if(view.journals.begin(), view.journals.end(),
                         [&](const JournalSummary& journal) {
                           const Status running{State::kRunning, Reason::kNone,
                                                journal.running ? journal.running->attempt : 0};
                           return journal.running && pool_.includes(journal.header.pid) &&
                                  view.shown.at(journal.running->id) == running;
                         });
  }

  // Another run that is still at work opens a new one. False if the batch is locked: its holder
  // may be stopped, and a signal must still be heard.
  bool close_round() {
    if (store_.record_of(name_).served) return true;
    std::optional<File> lock = LockedBatch::try_lock(store_, name_);
    if (!lock) return false;
    LockedBatch(store_, name_, std::move(*lock)).shut_gate();
    store_.wakeup().wake(Wakeup::kCoordinators);
    return true;
  }

  // After a failure: starts nothing more, and waits for the jobs in hand as far as it still can.
  void abandon() {
    try {
      pool_.signal_all(SIGTERM);
      LockedBatch(store_, name_).shut_gate();
    } catch (const Error&) {
      // The first failure is the one to report.
    }
    progress_.clear();
    for (pool_.reap(); pool_.size() > 0 && !signals::stopping(); pool_.reap()) nap(5ms);
  }

  const Arguments& arguments_;
  Store& store_;
  std::string name_;
  Seats seats_;
  signals::WakeOnSignal wake_on_signal_;
  Coordinator coordinator_;
  RangeSet scope_;
  RoundPlan plan_;
  WorkerPool pool_;
  Progress progress_;
  std::optional<BatchView> finished_;
  uint64_t last_unfinished_ = 0;
  size_t crashes_ = 0;  // since the last job ended
  bool worker_gave_up_ = false;
  bool said_paused_ = false;
};

std::string worker_program_for(const Arguments& arguments, const JobSpec& spec) {
  const bool calls = spec.action == Action::kCall;
  if (!calls && !arguments.worker_program.empty()) refuse("--worker is for job files with `call`");
  return calls && arguments.worker_program.empty() ? ""
                                                   : find_worker_program(arguments.worker_program);
}

}  // namespace

int run_command(const Arguments& arguments) {
  const std::optional<StateDir> chosen = StateDir::chosen(arguments.state_dir);
  const StateDir dir = chosen ? *chosen : StateDir::of_user();
  std::optional<Submission> submission;
  {
    Intake intake = read_job(arguments);
    submission.emplace(std::move(intake.staged), intake.options);
  }
  const JobSpec spec = submission->spec();
  if (!chosen)
    refuse_if_held_in(StateDir::of_service(), spec.name, "use `atmost submit`, or another name");
  if (arguments.dry_run) return dry_run(arguments, dir, *submission);

  const std::string worker_program = worker_program_for(arguments, spec);
  if (!dir.initialized()) submission->check();
  Store store = Store::open_to_write(dir);
  if (arguments.limit && store.holds(spec.name) && store.record_of(spec.name).served) {
    refuse("the service runs {}, so --limit cannot hold it back", printable(spec.name));
  }
  const Receipt receipt = submission->admit(store);
  submission.reset();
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
  Run(arguments, store, spec, worker_program).go();
  return sum_up(arguments, store, spec.name, &receipt.ids);
}

}  // namespace atmost::cli
