#include "daemon/batch/batch_run.h"

#include <algorithm>

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/record/output_log.h"
#include "common/text.h"
#include "config/job/job_table.h"
#include "daemon/batch/side_command.h"

namespace atmost {
namespace {

// However often a run is woken, most of the time belongs to the workers, while any has a seat.
void leave_time_to_workers(const Seats& seats, Duration tick) {
  const Instant until = now() + std::min<Duration>(4 * tick, 500ms);
  while (now() < until && !signals::stopping() && seats.any_taken_by_another()) nap(5ms);
}

}  // namespace

BatchRun::BatchRun(Store& store, std::string name, Options options, RunObserver& observer)
    : options_(std::move(options)),
      store_(store),
      name_(std::move(name)),
      seats_(store.dir().batch_named(name_), true),
      wake_on_signal_(store.wakeup().word(Wakeup::kCoordinators)),
      coordinator_(store, name_),
      plan_{.workers = options_.workers, .offered = options_.worker_program.empty()},
      pool_(options_.worker_program, store.dir(), store.dir().batch_named(name_)),
      observer_(observer) {}

void BatchRun::go() {
  if (!options_.has_turn && !take_turn()) return;
  try {
    if (options_.limit) narrow_to_limit();
    work();
  } catch (const Error&) {
    abandon();
    throw;
  }
  stop_workers();
  observer_.clear();
  // In this order, so that the last tick does not leave a round open.
  scope_.clear();
  plan_.scope = &scope_;
  while (!(close_round() && tick()) && !told_twice()) nap(1ms);
  if (finished_) run_on_finish(finished_->record.spec, report_on(*finished_));
  if (worker_gave_up_) fail("a worker could not go on, as it says above");
}

// A limit holds only if no other run offers the rest meanwhile.
bool BatchRun::take_turn() {
  for (bool said = false; !seats_.try_lock_runs(options_.limit ? Lock::kExclusive : Lock::kShared);
       nap(20ms)) {
    if (signals::stopping()) return false;
    if (!std::exchange(said, true))
      log::info("waiting for the other run of {}, as one has --limit", printable(name_));
  }
  return true;
}

void BatchRun::narrow_to_limit() {
  LockedBatch batch(store_, name_);
  const BatchView& view = batch.shut_and_look();
  JobTable table = JobTable::open(batch.dir().rows(view.record.rows_serial));
  RangeSet ids = view.shown.in_state(State::kPending);
  for (const Range range : view.due) ids.insert(range);
  RangeSet positions = table.positions_of(ids);
  if (*options_.limit < positions.size())
    positions.erase({positions.at_rank(*options_.limit), table.size()});
  scope_ = table.ids_at(positions);
  plan_.scope = &scope_;
}

std::optional<Tick> BatchRun::tick() {
  if (options_.tick) return options_.tick(plan_, leaving_);
  std::optional<Tick> tick = coordinator_.tick(plan_);
  if (tick) {
    lock_wait_.end();
  } else {
    note_lock_wait();
  }
  if (tick && tick->just_finished) finished_ = tick->view;
  return tick;
}

void BatchRun::note_lock_wait() {
  if (!lock_wait_.time_to_tell()) return;
  observer_.clear();
  log::info("{} is locked; waiting for {}", printable(name_),
            lock_holder_text(store_.dir().batch_named(name_).path()));
}

bool BatchRun::told_twice() { return signals::stops.load() > 1 || signals::aborted.load(); }

void BatchRun::work() {
  for (;;) {
    const uint32_t ticket = store_.wakeup().ticket(Wakeup::kCoordinators);
    note_exits();
    if (signals::stopping() || worker_gave_up_) return;
    const Instant began = now();
    const std::optional<Tick> now_known = tick();
    const Duration took = now() - began;
    if (now_known && now_known->done) return;
    if (now_known) follow(now_known->view);
    if (now_known && took > 5ms) leave_time_to_workers(seats_, took);
    store_.wakeup().sleep(Wakeup::kCoordinators, ticket,
                          now_known ? std::min(now_known->next_in, observer_.interval()) : 5ms);
  }
}

void BatchRun::follow(const BatchView& view) {
  constexpr size_t kCrashesPerWorker = 5;
  observer_.show(report_on(view));
  const uint64_t unfinished = view.counts.unfinished();
  if (std::exchange(last_unfinished_, unfinished) != unfinished) crashes_ = 0;
  if (crashes_ > kCrashesPerWorker * plan_.workers + view.record.spec.attempts_allowed()) {
    fail("the workers keep exiting without running a job; start one by hand to see why");
  }
  if (view.record.paused && !std::exchange(said_paused_, true)) {
    observer_.clear();
    log::info("{} is paused; waiting for `atmost resume`", printable(name_));
  }
  if (view.record.spec.http) tell_why_requests_wait(view);
  tell_of_stall(view);
  if (plan_.offered || signals::stopping()) return;
  const uint64_t pending = view.to_start(plan_.scope);
  // At least once, a job that is running may yet need another worker.
  const uint64_t useful =
      pending +
      (pending > 0 || view.record.spec.attempts_allowed() > 1 ? view.counts[State::kRunning] : 0);
  pool_.grow_to(std::min<uint64_t>(plan_.workers, useful));
}

// Or a mistyped host would look like an outage until `retry_for` has passed.
void BatchRun::tell_why_requests_wait(const BatchView& view) {
  const Slowdown why = seats_.header().slowdown.load();
  if ((why != Slowdown::kLater && why != Slowdown::kLaterAsTold) || now() < next_telling_) return;
  const RangeSet deferred = view.shown.select(
      view.shown.all(), [](Status status) { return status.reason == Reason::kLater; });
  if (deferred.empty()) return;
  next_telling_ = now() + 1min;
  const uint64_t id = deferred.at_rank(deferred.size() - 1);
  std::optional<OutputReader> reader =
      OutputReader::find(store_.dir().batch_named(name_), id, view.shown.at(id).attempt - 1);
  const std::string output = reader ? reader->read_more() : "";
  constexpr std::string_view kMark = "[atmost: ";
  if (!output.starts_with(kMark)) return;
  observer_.clear();
  log::info("{} is waiting: {}", printable(name_),
            printable(output.substr(0, output.find("]\n")).substr(kMark.size())));
}

void BatchRun::tell_of_stall(const BatchView& view) {
  const std::string notice = stall_.about(view, [&](pid_t pid) {
    return !plan_.offered && !view.record.served && !pool_.includes(pid);
  });
  if (notice.empty()) return;
  observer_.clear();
  log::info("{}", notice);
}

void BatchRun::note_exits() {
  const WorkerPool::Exits exits = pool_.reap();
  crashes_ += exits.crashed;
  worker_gave_up_ |= exits.gave_up;
}

// Lets running jobs finish, unless told a second time.
void BatchRun::stop_workers() {
  leaving_ = true;
  pool_.signal_all(SIGTERM);
  bool closed = !signals::stopping();
  bool said = false;
  bool aborting = false;
  for (Instant kill_at = now() + 3s;;) {
    const uint32_t ticket = store_.wakeup().ticket(Wakeup::kCoordinators);
    note_exits();
    if (pool_.size() == 0) return;
    closed = closed || close_round();
    if (options_.tick && !told_twice()) tick();
    if (told_twice() && !std::exchange(aborting, true)) {
      pool_.signal_all(SIGQUIT);
      kill_at = now() + 2s;
    }
    store_.wakeup().sleep(Wakeup::kCoordinators, ticket, 100ms);
    if (store_.wakeup().ticket(Wakeup::kCoordinators) != ticket && now() < kill_at) continue;
    const size_t running = own_running_jobs();
    const bool may_escalate = signals::stopping() && !aborting && signals::would_count_another();
    if (running > 0 && may_escalate && !std::exchange(said, true)) {
      observer_.clear();
      log::info("starting nothing more; waiting for {} running jobs. A second Ctrl-C ends them",
                running);
    }
    if (running > 0 && !aborting) kill_at = now() + 3s;
    // A worker that is stopped, or stuck in a call, never leaves by itself.
    if (now() >= kill_at) pool_.signal_all(SIGKILL);
  }
}

size_t BatchRun::own_running_jobs() {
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
bool BatchRun::close_round() {
  if (store_.record_of(name_).served) return true;
  std::optional<File> lock = LockedBatch::try_lock(store_, name_);
  if (!lock) {
    note_lock_wait();
    return false;
  }
  LockedBatch(store_, name_, std::move(*lock)).shut_gate();
  store_.wakeup().wake(Wakeup::kCoordinators);
  return true;
}

// After a failure: starts nothing more, and waits for the jobs in hand as far as it still can.
void BatchRun::abandon() {
  try {
    pool_.signal_all(SIGTERM);
    LockedBatch(store_, name_).shut_gate();
  } catch (const Error&) {
    // The first failure is the one to report.
  }
  observer_.clear();
  WaitTimer timer;
  for (pool_.reap(); pool_.size() > 0 && !signals::stopping(); pool_.reap()) {
    timer.waiting_for("the running jobs, as an error has ended this run");
    nap(5ms);
  }
}

}  // namespace atmost
