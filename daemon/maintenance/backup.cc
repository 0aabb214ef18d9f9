#include "daemon/maintenance/backup.h"

#include <filesystem>

#include "common/os/disk.h"
#include "common/text.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/maintenance/copying.h"
#include "daemon/maintenance/verify.h"

namespace atmost {
namespace {

void check_destination(const StateDir& source, const StateDir& destination) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const std::string& path = destination.path();
  if (fs::exists(path, ignored) && (!fs::is_directory(path) || !list_folder(path).empty())) {
    refuse("{} is not an empty folder; give a new one for each backup", printable(path));
  }
  const auto real = [&](const StateDir& dir) {
    return (fs::weakly_canonical(dir.path(), ignored) / "").string();
  };
  if (real(destination).starts_with(real(source))) {
    refuse("{} is inside the state directory; give a folder elsewhere", printable(path));
  }
}

// The copy has no workers, so it will never hear how these end.
void doubt_running_jobs(BatchView& view) {
  for (const JournalSummary& journal : view.journals) {
    if (!journal.running) continue;
    const RunningJob& job = *journal.running;
    const Range ids{job.id, job.id + 1};
    const Status news{State::kInDoubt, Reason::kWorkerDied, job.attempt};
    view.record.ledger.update(RangeSet(ids), [&](Status status) {
      return settle(status, news, view.record.spec.attempts_allowed());
    });
    view.presumed.push_back(
        {{ids, job.attempt, {news.state, news.reason}, job.started_ns, 0, job.group},
         journal.id.seat,
         journal.header.pid});
  }
}

// Output only grows at its end, so any prefix of a file is a sound one.
void copy_output(const BatchDir& from, const BatchDir& to) {
  make_folder(to.output_folder());
  for (const std::string& name : list_folder(from.output_folder())) {
    const auto file = File::open_if_present(from.output_folder() + "/" + name, O_RDONLY);
    if (file) copy_file(*file, to.output_folder() + "/" + name);
  }
  sync_folder(to.output_folder());
}

// A batch at one moment, with its files open so that they cannot go away.
struct BatchSnapshot {
  BatchView view;
  std::optional<File> rows;
  std::optional<File> spare_rows;
  std::vector<Event> events;
};

// Without the batch's lock, with which a suspended backup would hold up decisions and rounds.
BatchSnapshot take_snapshot(Store& store, const std::string& name) {
  const BatchDir dir = store.dir().batch_named(name);
  for (;;) {
    BatchSnapshot taken{.view = view_batch(store, name)};
    const BatchRecord& record = taken.view.record;
    if (!taken.view.damaged.empty()) throw DamageError(warning_about(taken.view));
    const std::string spare_rows = spare_rows_path(dir, record.spare);
    taken.rows = File::open_if_present(dir.rows(record.rows_serial), O_RDONLY);
    if (!spare_rows.empty()) taken.spare_rows = File::open_if_present(spare_rows, O_RDONLY);
    taken.events = store.catalog().events(name);
    if (store.record_of(name).revision != record.revision) continue;
    if (!taken.rows) fail_damaged(dir.rows(record.rows_serial));
    if (!taken.spare_rows && !spare_rows.empty()) fail_damaged(spare_rows);
    return taken;
  }
}

Counts back_up_batch(Store& store, const std::string& name, const StateDir& destination,
                     Catalog& catalog) {
  const BatchDir from = store.dir().batch_named(name);
  const BatchDir to = destination.batch_named(name);
  auto [view, rows, spare_rows, events] = take_snapshot(store, name);
  doubt_running_jobs(view);
  fold_all(view);
  BatchRecord& record = view.record;
  make_folder(to.path());
  copy_file(rows.value(), to.rows(record.rows_serial));
  if (spare_rows) copy_file(*spare_rows, spare_rows_path(to, record.spare));
  copy_output(from, to);
  if (view.keys_lost) mark_keys_lost(to);
  leave_mark(to, copied_mark(to));
  Seats::create(to);
  Seats seats(to, true);
  reset_slots(seats, record.folded);
  sync_folder(to.path());

  record.adopt_place(disk().identity(seats.file().fd()));
  record.is_backup = true;
  record.copies.place = 0;
  events.push_back(event_now("backup", "copied from " + store.dir().path()));
  catalog.save(record, view.recent_attempts(), events);
  copy_attempts(store.catalog(), catalog, record);
  return view.counts;
}

// Returns what to tell the operator, which may be nothing.
std::string accept_copy_of(Store& store, const std::string& name) {
  LockedBatch batch(store, name);
  const BatchView& view = batch.look();
  const RangeSet ids = doubts_of_last_copy(view);
  const auto in_a_copy = [](Status status) { return status.reason == Reason::kCopied; };
  const uint64_t earlier = view.shown.select(view.record.copies.earlier_doubts, in_a_copy).size();
  const UnknownKeys keys = view.record.copies.unknown_keys;
  std::string left;
  if (earlier > 0)
    left += fmt::format("; {} stay in doubt from an earlier backup or copy", earlier);
  if (keys == UnknownKeys::kEarlierCopy) left += "; new keys are still refused";
  if (view.record.copies.copied_again && view.copied) {
    batch.shut_and_look();
    batch.commit();
    return "0 pending again" + left;
  }
  if (!view.copied && ids.empty() && keys != UnknownKeys::kLastCopy)
    return left.empty() ? "" : "0 pending again" + left;

  // The stored record and not the view's, in which being a copy has already raised doubts.
  BatchRecord record = store.record_of(name);
  record.ledger.update(ids, [&](Status status) {
    return in_a_copy(status) ? Status{State::kPending, Reason::kNone, status.attempt} : status;
  });
  record.copies = view.record.copies;
  record.before_retry = view.record.before_retry;
  if (keys == UnknownKeys::kLastCopy) record.copies.unknown_keys = UnknownKeys::kNone;
  record.finished &= ids.empty();
  record.adopt_place(disk().identity(batch.seats().file().fd()));
  std::string detail =
      fmt::format("nothing ran since this copy was made: {} pending again{}", ids.size(), left);
  store.catalog().save(record, {}, {event_now("restore", detail, ids)});
  batch.shut_and_look();
  batch.resume_work();
  return detail;
}

}  // namespace

BackupReport back_up(const StateDir& source, const StateDir& destination) {
  check_destination(source, destination);
  if (const Findings findings = verify(source); !findings.problems.empty()) {
    throw DamageError(findings.problems.front() + "; run `atmost verify --repair` first");
  }
  Store store = Store::open_to_read(source).value();
  // Rows and output are as private in the copy as they are here.
  const mode_t mode = File::open(source.path(), O_RDONLY).status().st_mode & kFolderMode;
  make_folder(destination.path(), mode);
  if (::chmod(destination.path().c_str(), mode) != 0) {
    fail_errno("set the mode of", destination.path());
  }
  make_folder(destination.batches());

  BackupReport report;
  Catalog catalog(destination, Database::Mode::kCreate);
  Database::Transaction transaction(catalog.database(), true);
  for (const std::string& name : store.catalog().names()) {
    const Counts counts = back_up_batch(store, name, destination, catalog);
    ++report.batches;
    report.jobs += counts.total();
    report.unfinished += counts.unfinished();
  }
  transaction.commit();
  set_up_state_dir(destination);
  return report;
}

bool accept_copy(Store& store, const std::function<void(const std::string&)>& say) {
  const std::vector<std::string> names = store.catalog().names();
  // So that a wait comes before the first change, and holds no other batch's lock.
  for (const std::string& name : names) LockedBatch::lock(store, name);
  bool said = false;
  for (const std::string& name : names) {
    const std::string line = accept_copy_of(store, name);
    if (!line.empty()) say(fmt::format("{}: {}", printable(name), line));
    said |= !line.empty();
  }
  return said;
}

}  // namespace atmost
