// The steps of a repair (repair.h) for a catalog that is damaged, deleted or rolled back.
#include <cstdio>
#include <map>

#include "common/os/lock_wait.h"
#include "common/text.h"
#include "config/job/job_table.h"
#include "daemon/maintenance/copying.h"
#include "daemon/maintenance/repair.h"
#include "daemon/maintenance/verify.h"

namespace atmost {
namespace {

File lock_batch_folder(const BatchDir& folder) {
  if (!exists(folder.path())) make_folder(folder.path());
  File lock = File::open(folder.path(), O_RDONLY | O_DIRECTORY);
  wait_for_lock(lock, printable(folder.path()));
  return lock;
}

// Not even its name is known. What is left is a mark that puts a new submission's jobs in doubt.
void give_up_batch(const Repair& repair, const BatchDir& folder) {
  force_gate_shut(repair.dir(), folder);
  mark_keys_lost(folder);
  for (const std::string& parent : {folder.output_folder(), folder.path()}) {
    for (const std::string& name : list_folder(parent)) {
      const std::string path = fmt::format("{}/{}", parent, name);
      if (path == folder.output_folder() || path == keys_lost_mark(folder)) continue;
      repair.keep(path);
      remove_file(path);
    }
    if (exists(parent)) sync_folder(parent);
  }
  repair.tell(fmt::format(
      "{} has lost both its record and its rows; if it is submitted again, every job is in doubt",
      printable(folder.path())));
}

// The journals that are left can still turn these doubts into verdicts.
void save_rebuilt_record(const Repair& repair, Catalog& catalog, const BatchDir& folder,
                         BatchRecord record) {
  force_gate_shut(repair.dir(), folder);
  if (exists(copied_mark(folder))) record.copies.unknown_keys = UnknownKeys::kEarlierCopy;
  const std::string detail = fmt::format(
      "its record was rebuilt from its rows; of {} jobs, those with no verdict in a journal are in "
      "doubt",
      record.ledger.size());
  catalog.save(record, {}, {repair.report(record.name, detail, record.ledger.all())});
}

// Whatever the old catalog still yields. Its record has a checksum; its history is taken on trust.
bool salvage_batch(const Repair& repair, Catalog& old, Catalog& fresh, const std::string& name) {
  std::optional<BatchRecord> record;
  if (meets_damage([&] { record = old.load(name); }) || !record) return false;
  std::vector<Event> events;
  meets_damage([&] { events = old.events(name); });
  events.push_back(repair.report(name, "its record was saved from the damaged catalog"));
  fresh.save(*record, {}, events);
  meets_damage([&] { copy_attempts(old, fresh, *record); });
  return true;
}

void fill_catalog(const Repair& repair, Catalog& fresh, std::vector<File>& locks) {
  const StateDir& dir = repair.dir();
  std::optional<Catalog> old;
  std::vector<std::string> names;
  meets_damage([&] { names = old.emplace(dir, Database::Mode::kRead).names(); });
  std::map<std::string, std::string> listed_names;  // by id
  for (const BatchDir& folder : batch_folders(dir)) listed_names[folder.id()];
  for (const std::string& name : names) listed_names[dir.batch_named(name).id()] = name;

  for (const auto& [id, listed_name] : listed_names) {
    const BatchDir folder = dir.batch_with_id(id);
    locks.push_back(lock_batch_folder(folder));
    if (!listed_name.empty() && salvage_batch(repair, *old, fresh, listed_name)) continue;
    if (BatchRecord record; adopt_newer_rows(folder, record)) {
      if (!old || !salvage_batch(repair, *old, fresh, record.name)) {
        save_rebuilt_record(repair, fresh, folder, std::move(record));
      }
    } else if (!listed_name.empty() || has_seated_workers(folder)) {
      give_up_batch(repair, folder);
    }
  }
}

}  // namespace

bool adopt_newer_rows(const BatchDir& dir, BatchRecord& record) {
  const std::vector<uint64_t> serials = rows_serials(dir);
  for (const uint64_t serial : serials) {
    if (serial <= record.rows_serial) break;
    std::optional<JobTable> table;
    if (meets_damage([&] { table.emplace(JobTable::open(dir.rows(serial))); }) ||
        StateDir("/").batch_named(table->spec().name).id() != dir.id() ||
        table->size() < record.ledger.size()) {
      continue;
    }
    // The newer file that cannot be read may hold keys that have run.
    if (serial != serials.front()) mark_keys_lost(dir);
    record.name = table->spec().name;
    record.spec = table->spec();
    record.rows_serial = serial;
    record.input_digest = 0;
    record.spare = {};
    record.ledger.grow_to(table->size());
    record.ledger.update(record.ledger.all(), [](Status status) {
      const bool stands = status.state == State::kSucceeded;
      return stands ? status : Status{State::kInDoubt, Reason::kJournalDamaged, status.attempt};
    });
    return true;
  }
  return false;
}

void rebuild_catalog(const Repair& repair) {
  const StateDir& dir = repair.dir();
  const std::string rollback_journal = dir.catalog() + "-journal";
  repair.keep(dir.catalog());
  repair.keep(rollback_journal);
  const StateDir workshop(repair.folder() + "/new");
  make_folder(workshop.path());
  // Held until the new catalog is in place, so that no change goes to the old one and is lost.
  std::vector<File> locks;
  {
    Catalog fresh(workshop, Database::Mode::kCreate);
    Database::Transaction transaction(fresh.database(), true);
    fill_catalog(repair, fresh, locks);
    transaction.commit();
  }
  remove_file(rollback_journal);  // SQLite would play it back into the new file
  sync_folder(dir.path());
  rename_file(workshop.catalog(), dir.catalog());
  sync_folder(dir.path());
  remove_file(workshop.catalog() + "-journal");
  std::remove(workshop.path().c_str());
}

void list_batch_again(const Repair& repair, Store& store, const BatchDir& folder) {
  const File lock = lock_batch_folder(folder);
  if (BatchRecord record; adopt_newer_rows(folder, record)) {
    save_rebuilt_record(repair, store.catalog(), folder, std::move(record));
  } else {
    give_up_batch(repair, folder);
  }
}

}  // namespace atmost
