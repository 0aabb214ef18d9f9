// The steps of a repair (repair.h) for a batch's seats file, journals and rows.
#include <algorithm>

#include "common/os/disk.h"
#include "common/os/lock_wait.h"
#include "common/record/segment.h"
#include "config/job/job_table.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/maintenance/copying.h"
#include "daemon/maintenance/repair.h"
#include "daemon/maintenance/verify.h"

namespace atmost {
namespace {

// By journal and not only by seat: a worker may be holding a seats file that has been deleted.
bool has_live_worker(const BatchDir& dir) {
  const std::vector<std::string> names = list_folder(dir.path());
  return std::any_of(names.begin(), names.end(), [&](const std::string& name) {
    if (name != "seats" && !BatchDir::journal_named(name)) return false;
    const auto file = File::open_if_present(dir.path() + "/" + name, O_RDONLY);
    return file && file->locked_by_another(0, kMaxSeats);
  });
}

// A slot has one writer. With the gate shut, a worker that comes later writes to no slot.
void wait_for_workers(const BatchDir& dir) {
  WaitTimer timer;
  for (const Instant deadline = now() + 2s; has_live_worker(dir); nap(5ms)) {
    timer.waiting_for("a worker to finish its job");
    if (now() > deadline) {
      fail("a worker is still at one of its jobs; let that end, or stop it, and repair again");
    }
  }
}

// A slot that is damaged, or fresh, has forgotten how far its seat had come. Files remember.
void fold_every_serial(const BatchDir& dir, const Seats& seats, BatchView& view) {
  fold_all(view);
  auto& folded = view.record.folded;
  const auto note = [&](std::optional<JournalId> id) {
    if (id && id->serial > 0) folded[id->seat] = std::max(folded[id->seat], id->serial);
  };
  for (uint32_t seat = 0; seat < seats.count(); ++seat) {
    note(JournalId{seat, seats.slot(seat).serial().value_or(0)});
  }
  for (const std::string& name : list_folder(dir.path())) note(BatchDir::journal_named(name));
  for (const std::string& name : list_folder(dir.output_folder())) {
    note(BatchDir::journal_named("journal-" + name));
  }
  folded.erase(folded.lower_bound(kMaxSeats), folded.end());
}

bool record_is_behind(const StateDir& dir, const BatchView& view) {
  return std::find(view.damaged.begin(), view.damaged.end(), dir.catalog()) != view.damaged.end();
}

void repair_journals(const Repair& repair, Store& store, const std::string& name) {
  const BatchDir dir = store.dir().batch_named(name);
  const BatchRecord before = store.record_of(name);
  if (view_batch(store.dir(), before).damaged.empty()) return;
  repair.keep(dir.seats());
  force_gate_shut(store.dir(), dir);
  wait_for_workers(dir);
  std::vector<std::string> journals;
  for (const std::string& file : list_folder(dir.path())) {
    if (BatchDir::journal_named(file)) repair.keep(journals.emplace_back(dir.path() + "/" + file));
  }

  BatchView view = view_batch(store.dir(), before);
  // What was lost may have settled an old doubt under another idempotency key. With no clock, no
  // job that has started is repeated.
  view.record.repeats.boot = 0;
  if (meets_damage([&] { Seats(dir, false); })) {
    // A fresh seats file can look like a batch that never ran, so the doubts are saved first.
    store.catalog().save(view.record, {}, {});
    Seats::create(dir);
    sync_folder(dir.path());
    const CopyRecord copies = view.record.copies;  // the fresh file would pass for a copy
    view = view_batch(store.dir(), view.record);
    view.record.copies = copies;
  }
  if (record_is_behind(store.dir(), view)) mark_keys_lost(dir);
  Seats seats(dir, true);
  fold_every_serial(dir, seats, view);
  BatchRecord& record = view.record;
  record.adopt_place(disk().identity(seats.file().fd()));
  RangeSet doubted = record.ledger.in_state(State::kInDoubt);
  for (const Range range : before.ledger.in_state(State::kInDoubt)) doubted.erase(range);
  const std::string detail =
      fmt::format("its journals and seats were set aside; {} more in doubt", doubted.size());
  store.catalog().save(record, view.recent_attempts(), {repair.report(name, detail, doubted)});
  reset_slots(seats, record.folded);
  for (const std::string& path : journals) remove_file(path);
}

// The rows of a `count` follow from the record, whose digest tells whether it was one.
bool was_counted(const BatchRecord& record) {
  File file = File::temporary();
  RowsWriter writer(file);
  writer.set_counted(record.ledger.size());
  writer.finish(serialize_spec(record.spec));
  return RowsReader(std::move(file)).digest() == record.input_digest;
}

// Copies the rows that can be read, and makes up keys for the others, whose ids it returns.
RangeSet salvage_rows(const std::string& path, const BatchRecord& record, RowsWriter& writer) {
  RangeSet lost = record.ledger.all();
  std::optional<JobTable> table;
  meets_damage([&] { table.emplace(JobTable::open(path)); });
  if (table && table->size() == record.ledger.size() && table->spec().name == record.name) {
    for (const auto& columns : table->info().schemas) writer.schema_for(columns);
    for (uint64_t position = 0; position < table->size(); ++position) {
      meets_damage([&] {
        const Row& row = table->at(position);
        writer.add(row);
        lost.erase({row.id, row.id + 1});
      });
    }
  }
  for (const Range range : lost) {
    const uint32_t no_columns = writer.schema_for({});
    for (uint64_t id = range.begin; id < range.end; ++id) {
      writer.add({id, no_columns, fmt::format("(lost key {})", id + 1)});
    }
  }
  return lost;
}

void repair_rows(const Repair& repair, LockedBatch& batch) {
  BatchView& view = batch.view();
  BatchRecord& record = view.record;
  const BatchDir& dir = batch.dir();
  for (const uint64_t serial : rows_serials(dir)) repair.keep(dir.rows(serial));
  // A newer file that cannot be read: the record may be an old one, which lacks keys that ran.
  const std::vector<uint64_t> serials = rows_serials(dir);
  bool keys_lost = !serials.empty() && serials.front() > record.rows_serial;

  File file = File::open(dir.path() + "/rows.new", O_RDWR | O_CREAT | O_TRUNC);
  RowsWriter writer(file);
  RangeSet lost;
  if (was_counted(record)) {
    writer.set_counted(record.ledger.size());
  } else {
    lost = salvage_rows(dir.rows(record.rows_serial), record, writer);
    record.input_digest = 0;
  }
  keys_lost |= !view.shown.select(lost, &Status::ever_started).empty();
  if (keys_lost) mark_keys_lost(dir);
  writer.finish(serialize_spec(record.spec));
  file.sync();
  rename_file(file.path(), dir.rows(++record.rows_serial));
  sync_folder(dir.path());

  // They cannot run without their rows. Submitted again, their keys are new jobs.
  cancel_unstarted(view, lost);
  for (const Range range : lost) record.accepted_as_gone.insert(range);
  view.keys_lost |= keys_lost;
  const std::string detail = fmt::format(
      "its rows were written anew; {} are lost{}", lost.size(),
      keys_lost ? ", keys of started jobs among them, so each pending or new job is in doubt" : "");
  batch.commit({repair.report(record.name, detail, lost)});
}

void give_up_spare_rows(const Repair& repair, LockedBatch& batch) {
  BatchRecord& record = batch.view().record;
  repair.keep(spare_rows_path(batch.dir(), record.spare));
  RangeSet ids = std::exchange(record.spare, {}).ids;
  record.input_digest = 0;
  const std::string detail = fmt::format(
      "the changed rows of {} started jobs are lost; submit the input again before any retry",
      ids.size());
  batch.commit({repair.report(record.name, detail, std::move(ids))});
}

}  // namespace

void force_gate_shut(const StateDir& dir, const BatchDir& batch) {
  remove_file(dir.offers() + "/" + batch.id());
  const std::optional<File> file = File::open_if_present(batch.seats(), O_RDWR);
  if (!file || file->size() < sizeof(SeatsHeader)) return;
  const Mapping mapping(*file, sizeof(SeatsHeader), true);
  mapping.as<SeatsHeader>().gate.store(0);
  Segment::remove(mapping.as<SeatsHeader>().last_segment.exchange(0));
  Wakeup(dir.wakeup_file()).wake(Wakeup::kWorkers);
}

void repair_batch(const Repair& repair, Store& store, const std::string& name) {
  const BatchDir dir = store.dir().batch_named(name);
  make_folder(dir.path());
  make_folder(dir.output_folder());
  File lock = LockedBatch::lock(store, name);
  BatchRecord record = store.record_of(name);
  const std::string own_rows = dir.rows(record.rows_serial);
  const bool suspect = !rows_are_sound(store.dir(), record) ||
                       record_is_behind(store.dir(), view_batch(store.dir(), record));
  if (suspect && adopt_newer_rows(dir, record)) {
    repair.keep(own_rows);
    force_gate_shut(store.dir(), dir);
    const std::string detail = "its record was older than its rows; all but successes are in doubt";
    store.catalog().save(record, {},
                         {repair.report(name, detail, record.ledger.in_state(State::kInDoubt))});
  }
  repair_journals(repair, store, name);

  LockedBatch batch(store, name, std::move(lock));
  const BatchRecord& mended = batch.shut_and_look().record;
  if (!spare_rows_are_sound(dir, mended)) give_up_spare_rows(repair, batch);
  if (!rows_are_sound(store.dir(), mended)) repair_rows(repair, batch);
  batch.resume_work();
}

}  // namespace atmost
