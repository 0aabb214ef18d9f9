#include "daemon/batch/locked_batch.h"

#include <algorithm>

#include "common/log.h"
#include "common/os/disk.h"
#include "common/os/lock_wait.h"
#include "common/record/segment.h"
#include "common/text.h"
#include "daemon/batch/halts.h"
#include "daemon/batch/orphans.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/batch/work_list.h"

namespace atmost {
namespace {

File batch_folder(Store& store, const std::string& name) {
  const std::string path = store.dir().batch_named(name).path();
  std::optional<File> folder = File::open_if_present(path, O_RDONLY | O_DIRECTORY);
  if (!folder) {
    store.record_of(name);
    fail_damaged(path);
  }
  return std::move(*folder);
}

// The journals that will never change again, and that follow the folded ones without a gap.
std::vector<const JournalSummary*> foldable(const BatchView& view) {
  std::vector<const JournalSummary*> journals;
  std::optional<uint32_t> blocked_seat;
  for (const JournalSummary& journal : view.journals) {
    if (journal.alive) blocked_seat = journal.id.seat;
    if (blocked_seat != journal.id.seat) journals.push_back(&journal);
  }
  return journals;
}

}  // namespace

File LockedBatch::lock(Store& store, const std::string& name) {
  File folder = batch_folder(store, name);
  if (!store.waited_too_long) {
    wait_for_lock(folder, printable(name));
    return folder;
  }
  for (const Instant began = now();; nap(1ms)) {
    const bool locked = folder.lock_whole(false);
    if (store.check_still_wanted) store.check_still_wanted();
    if (locked) return folder;
    if (store.waited_too_long(now() - began)) {
      throw BusyError(fmt::format(
          "{} keeps {} locked, so nothing was changed; let that command finish, or end it",
          lock_holder_text(folder.path()), printable(name)));
    }
  }
}

std::optional<File> LockedBatch::try_lock(Store& store, const std::string& name) {
  File folder = batch_folder(store, name);
  if (!folder.lock_whole(false)) return std::nullopt;
  return folder;
}

LockedBatch::LockedBatch(Store& store, std::string name, File lock)
    : store_(store),
      name_(std::move(name)),
      dir_(store.dir().batch_named(name_)),
      lock_(std::move(lock)),
      seats_(dir_, true) {}

BatchView& LockedBatch::look() {
  view_ = view_batch(store_.dir(), store_.record_of(name_));
  if (view_.damaged.empty()) return view_;
  shut_gate();
  throw DamageError(warning_about(view_));
}

void LockedBatch::shut_gate() {
  SeatsHeader& header = seats_.header();
  const bool was_open = header.gate.exchange(0) != 0;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (header.last_segment.load() == 0 && !was_open) return;
  remove_file(store_.dir().offers() + "/" + dir_.id());
  Segment::remove(header.last_segment.load());
  header.last_segment.store(0);
  store_.wakeup().wake(Wakeup::kWorkers);
}

BatchView& LockedBatch::shut_and_look() {
  if (store_.shared() != nullptr) store_.shared()->recall(name_);
  // An open gate is the sign of a copy made in mid-run, so that is settled while it shows.
  if (open_token() != 0 &&
      disk().identity(seats_.file().fd()) != store_.record_of(name_).seats_identity) {
    look();
    commit();
  }
  shut_gate();
  // Such a worker needs microseconds. One that is stopped there keeps its job as running.
  for (const Instant deadline = now() + 100ms;; nap(200us)) {
    const std::vector<RunningJob> jobs = look().running();
    const auto past_gate = [](const RunningJob& job) { return job.past_gate; };
    if (std::all_of(jobs.begin(), jobs.end(), past_gate) || now() > deadline) return view_;
  }
}

bool LockedBatch::has_news() const {
  // No worker takes a seat whose last journal is folded but still there, if it cannot close that.
  return !foldable(view_).empty() || view_.copied || view_.halt_is_new || !leftovers().empty() ||
         view_.record.seats_identity != disk().identity(seats_.file().fd());
}

void LockedBatch::commit(std::vector<Event> events) {
  BatchRecord& record = view_.record;
  std::vector<Attempt> attempts;
  const std::vector<const JournalSummary*> folding = foldable(view_);
  for (const JournalSummary* journal : folding) {
    record.folded[journal->id.seat] = journal->id.serial;
    for (const Outcome& outcome : journal->outcomes) {
      attempts.push_back({outcome, journal->id.seat, journal->header.pid});
    }
  }
  attempts.insert(attempts.end(), view_.presumed.begin(), view_.presumed.end());
  if (view_.doubted_as_copied > 0) {
    log::warn("{}", warning_about(view_));
    events.push_back(event_now(
        "restore",
        fmt::format("opened as a copy: {} unfinished jobs put in doubt", view_.doubted_as_copied)));
  }
  view_.refresh();
  if (view_.halt_is_new && view_.to_start() > 0)
    events.push_back(event_now("halt", why_halted(view_)));
  record.finished &= view_.unfinished() == 0;
  record.adopt_place(disk().identity(seats_.file().fd()));
  // A round names its rows file, so that can change only between rounds.
  if (open_token() == 0) exchange_spare_rows(dir_, record);
  // A holder may have died before it synced its serial. If a power cut then took the serial
  // back, the seat's next journal would bear a number that counts as folded.
  if (!folding.empty()) seats_.file().sync();
  if (view_.copied && !exists(copied_mark(dir_))) leave_mark(dir_, copied_mark(dir_));
  store_.catalog().save(record, attempts, events);
  committed_ = true;

  view_.presumed.clear();
  view_.copied = view_.clock_is_new = view_.halt_is_new = false;
  view_.doubted_as_copied = 0;
  std::erase_if(view_.journals, [&](const JournalSummary& journal) {
    return journal.id.serial <= record.folded_serial(journal.id.seat);
  });
  for (const std::string& path : leftovers()) remove_file(path);
}

// By listing, so that it also finds what an earlier crash left between its commit and the removal.
std::vector<std::string> LockedBatch::leftovers() const {
  const BatchRecord& record = view_.record;
  std::vector<std::string> paths;
  for (const std::string& name : list_folder(dir_.path())) {
    const std::string path = dir_.path() + "/" + name;
    const std::optional<JournalId> id = BatchDir::journal_named(name);
    const bool old_rows = name.starts_with("rows-") && path != dir_.rows(record.rows_serial) &&
                          exists(dir_.rows(record.rows_serial));
    const bool old_spare_rows =
        name.starts_with("spare-") && path != spare_rows_path(dir_, record.spare);
    if (old_rows || old_spare_rows || (id && id->serial <= record.folded_serial(id->seat))) {
      paths.push_back(path);
    }
  }
  return paths;
}

void LockedBatch::lift_halt(bool heed_retry_after) {
  SeatsHeader& header = seats_.header();
  if (heed_retry_after && view_.record.halt == Halt::kNone &&
      header.slowdown.load() == Slowdown::kLaterAsTold) {
    header.failing_since_ns.store(now().time_since_epoch().count());
    return;
  }
  const bool was_slowed = header.slowdown.load() != Slowdown::kNone;
  header.clear_backoff();
  if (view_.record.halt == Halt::kCannotStart) remove_file(dir_.cause());
  view_.record.halt = Halt::kNone;
  view_.record.halt_cause.clear();
  view_.halt_is_new = false;
  if (was_slowed) store_.wakeup().wake(Wakeup::kWorkers);
}

// What lets a job start again is on disk first, though the journal that tells of it may not be.
void LockedBatch::save_before_offering(const RangeSet& repeats) {
  std::map<std::string_view, RangeSet> by_reason;
  for (const Range range : repeats) {
    for (uint64_t id = range.begin; id < range.end; ++id) {
      const Status status = view_.shown.at(id);
      RepeatRecord::Job& job = view_.record.repeats.jobs.at(id);
      if (std::exchange(job.offered, status.attempt + 1) <= status.attempt) {
        by_reason[name_of(status.reason)].insert({id, id + 1});
      }
    }
  }
  std::vector<Event> events;
  events.reserve(by_reason.size());
  for (auto& [reason, ids] : by_reason) {
    std::string detail = fmt::format(
        "{} in doubt ({}) to start again under the same idempotency key", ids.size(), reason);
    events.push_back(event_now("repeat", std::move(detail), std::move(ids)));
  }
  const auto defers = [](const JournalSummary& journal) {
    return std::any_of(
        journal.outcomes.begin(), journal.outcomes.end(),
        [](const Outcome& outcome) { return outcome.verdict.state == State::kPending; });
  };
  if (!events.empty() || view_.clock_is_new || !view_.record.spare.in_place() ||
      std::any_of(view_.journals.begin(), view_.journals.end(), defers)) {
    commit(std::move(events));
  }
  // If a power cut took back a submission whose jobs had started, they would be new once more.
  if (!committed_) store_.catalog().database().sync_last_commit();
}

void LockedBatch::open_round(const RoundPlan& plan) {
  ATMOST_CHECK(open_token() == 0);
  if (view_.record.paused || view_.halted() || view_.to_start(plan.scope) == 0) return;
  const std::string rows = dir_.rows(view_.record.rows_serial);
  JobTable table = JobTable::open(rows);
  if (table.size() != view_.shown.size()) fail_damaged(rows);
  const RangeSet busy = view_.due.empty()
                            ? RangeSet()
                            : jobs_with_processes(orphaned_attempts(store_, view_), view_.due);
  const WorkList work = list_work(table, view_, plan.scope, busy);
  if (work.pieces.empty()) return;
  save_before_offering(work.repeats);
  const uint64_t token = build_round(seats_, view_, work.pieces, plan);
  if (plan.offered) {
    if (!exists(store_.dir().offers())) make_folder(store_.dir().offers());
    File::open(store_.dir().offers() + "/" + dir_.id(), O_WRONLY | O_CREAT);
  }
  seats_.header().gate.store(token);
  store_.wakeup().wake(Wakeup::kWorkers);
}

void LockedBatch::resume_work() {
  if (view_.record.served && open_token() == 0 && store_.shared() == nullptr) {
    if (has_news()) commit();
    open_round({.workers = store_.wakeup().enlisted_workers(), .offered = true});
  }
  store_.wakeup().wake(Wakeup::kCoordinators);
}

}  // namespace atmost
