#include "daemon/hosts/share.h"

#include <algorithm>

#include "common/os/disk.h"
#include "common/record/output_log.h"
#include "common/record/segment.h"
#include "daemon/batch/orphans.h"
#include "daemon/hosts/stored_rows.h"

namespace atmost {
namespace {

// The database counts failures for halt_after, and the agent sets max_parallel to its seats.
void copy_terms(const BatchDir& dir, const BatchRecord& shared, const std::string& rows,
                BatchRecord& local) {
  if (StoredRows::in_file(dir.rows(local.rows_serial)) != StoredRows::in_file(rows)) {
    const File from = File::open(rows, O_RDONLY);
    File to = File::open(dir.rows(++local.rows_serial), O_WRONLY | O_CREAT | O_TRUNC);
    constexpr size_t kBlock = 1 << 20;
    for (uint64_t at = 0, size = from.size(); at < size; at += kBlock)
      to.write(at, from.read(at, kBlock));
    to.sync();
    sync_folder(dir.path());
  }
  local.spec = shared.spec;
  local.spec.halt_after = 0;
  local.new_keys = shared.new_keys;
  local.ledger.grow_to(shared.ledger.size());
}

// A job may have first started under its present key on another host, at a time unknown here.
void note_earlier_starts(BatchRecord& record, const RangeSet& ids, uint32_t attempt) {
  RepeatRecord& repeats = record.repeats;
  for (const Range range : ids) {
    repeats.stopped.erase(range);
    for (uint64_t id = range.begin; id < range.end; ++id) {
      const auto known = repeats.jobs.find(id);
      if (record.key_attempt(id) == attempt) {
        repeats.jobs.erase(id);
        repeats.ageless.erase({id, id + 1});
      } else if (known == repeats.jobs.end()) {
        repeats.ageless.insert({id, id + 1});
      } else {
        known->second.doubts = 0;
      }
    }
  }
}

}  // namespace

std::string share_id(const StateDir& home, const std::string& name) {
  return fmt::format("{}{}", StateDir::kSharePrefix, home.batch_named(name).id());
}

std::vector<std::string> all_share_ids(const StateDir& home, const std::string& name) {
  std::vector<std::string> ids = list_folder(home.shares());
  std::erase_if(ids, [prefix = share_id(home, name)](const std::string& id) {
    return !id.starts_with(prefix);
  });
  return ids;
}

std::optional<OldShare> OldShare::open(const StateDir& home, const std::string& id,
                                       const std::string& name) {
  const BatchDir dir = home.batch_with_id(id);
  if (!exists(dir.path())) return std::nullopt;
  try {
    const Seats seats(dir, true);
    const bool is_original = [&] {
      const uint64_t token = seats.header().gate.exchange(0);
      return Segment::open(token, seats.file().status().st_ino).has_value();
    }();
    if (is_original) Segment::remove(seats.header().last_segment.load());
    // A copy must not remove its original's segment later either.
    seats.header().last_segment.store(0);
    remove_file(home.offers() + "/" + id);
  } catch (const DamageError&) {
    // No worker can use it either.
  }
  try {
    Store store = Store::open_share(home, id, Database::Mode::kWrite);
    std::optional<BatchRecord> record = store.catalog().load(name);
    if (!record) return std::nullopt;
    BatchView view = view_batch(store.dir(), std::move(*record));
    return OldShare{std::move(store), std::move(view)};
  } catch (const DamageError&) {
    return std::nullopt;
  }
}

bool OldShare::is_sound() {
  const BatchDir dir = store.dir().batch_named(view.record.name);
  return view.damaged.empty() && !view.copied &&
         disk().identity(Seats(dir, false).file().fd()) == view.record.seats_identity &&
         StoredRows::in_file(dir.rows(view.record.rows_serial)).bytes > 0;
}

bool OldShare::is_busy() {
  return !view.running().empty() ||
         !jobs_with_processes(orphaned_attempts(store, view), view.shown.all()).empty();
}

void retire_share(const StateDir& home, const std::string& name) {
  const std::string path = home.batch_with_id(share_id(home, name)).path();
  if (!exists(path)) return;
  // Its journals name the folder, so what they say goes into its catalog first.
  if (std::optional<OldShare> old = OldShare::open(home, share_id(home, name), name)) {
    old->view.record.is_backup = false;
    old->store.catalog().save(old->view.record, {}, {});
  }
  rename_file(path, fmt::format("{}-{}", path, id_text(random_id())));
  sync_folder(home.shares());
}

void create_share(const StateDir& home, const BatchRecord& shared, const std::string& rows) {
  const std::string id = share_id(home, shared.name);
  const BatchDir dir = home.batch_with_id(id);
  make_folder(dir.output_folder());
  Seats::create(dir);
  BatchRecord record{.name = shared.name};
  record.seats_identity = disk().identity(Seats(dir, false).file().fd());
  copy_terms(dir, shared, rows, record);
  Store::open_share(home, id, Database::Mode::kCreate).catalog().save(record, {}, {});
  sync_folder(dir.path());
}

void adopt_terms(LockedBatch& batch, const BatchRecord& shared, const std::string& rows) {
  copy_terms(batch.dir(), shared, rows, batch.view().record);
  batch.view().refresh();
}

// It only ever raises an attempt, so a start that this host knows of is never made again.
bool install_grants(BatchView& view, const Grants& grants) {
  BatchRecord& record = view.record;
  bool changed = false;
  for (const auto& entry : grants.by_attempt()) {
    const uint32_t attempt = entry.first;
    if (attempt == 1) continue;
    const RangeSet behind =
        record.ledger.select(entry.second, [&](Status status) { return status.attempt < attempt; });
    if (behind.empty()) continue;
    record.ledger.update(behind, [&](Status) {
      return Status{State::kPending, Reason::kNone, attempt};
    });
    if (record.spec.idempotent_for > 0s) note_earlier_starts(record, behind, attempt);
    changed = true;
  }
  if (changed) view.refresh();
  return changed;
}

void drop_reported_output(const BatchDir& dir, const RangeSet& held) {
  std::vector<JournalId> files;
  for (const std::string& name : list_folder(dir.output_folder())) {
    if (const auto id = BatchDir::journal_named("journal-" + name)) files.push_back(*id);
  }
  std::sort(files.begin(), files.end());
  // A seat has one writer, so only its last file can still grow.
  for (size_t i = 0; i + 1 < files.size(); ++i) {
    if (files[i].seat != files[i + 1].seat) continue;
    bool needed = false;
    visit_output_frames(File::open(dir.output(files[i]), O_RDONLY),
                        [&](const OutputFrame& frame, uint64_t /*offset*/) {
                          needed = held.contains(frame.id);
                          return !needed;
                        });
    if (!needed) remove_file(dir.output(files[i]));
  }
}

}  // namespace atmost
