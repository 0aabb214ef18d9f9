#include "daemon/maintenance/repair.h"

#include "common/os/lock_wait.h"
#include "common/text.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/maintenance/copying.h"
#include "daemon/maintenance/verify.h"

namespace atmost {
namespace {

File lock_damaged_folder(const StateDir& dir) {
  make_folder(dir.path() + "/damaged");
  File folder = File::open(dir.path() + "/damaged", O_RDONLY | O_DIRECTORY);
  wait_for_lock(folder, printable(folder.path()));
  return folder;
}

// verify() has found every other file to be of a version that this release knows.
void rewrite_format(const Repair& repair) {
  repair.keep(repair.dir().format());
  remove_file(repair.dir().format());
  set_up_state_dir(repair.dir());
  Store store = Store::open_to_write(repair.dir());
  for (const std::string& name : store.catalog().names()) {
    make_folder(repair.dir().batch_named(name).path());
    const File lock = LockedBatch::lock(store, name);
    BatchRecord record = store.record_of(name);
    store.catalog().save(record, {}, {repair.report(name, "the format file was written anew")});
  }
}

}  // namespace

Repair::Repair(const StateDir& dir, RepairLog tell)
    : dir_(dir), tell_(std::move(tell)), lock_(lock_damaged_folder(dir)) {
  for (int number = 1; folder_.empty() || exists(folder_); ++number) {
    folder_ = fmt::format("{}/{}", lock_.path(), number);
  }
}

void Repair::keep(const std::string& path) const {
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  const std::string copy = folder_ + path.substr(dir_.path().size());
  if (!file || exists(copy)) return;
  const std::string parent = copy.substr(0, copy.rfind('/'));
  make_folder(parent);
  copy_file(*file, copy);
  sync_folder(parent);
}

Event Repair::report(const std::string& batch, const std::string& detail, RangeSet ids) const {
  tell(fmt::format("{}: {}", printable(batch), detail));
  return event_now("repair", detail, std::move(ids));
}

void repair(const StateDir& dir, const RepairLog& tell) {
  if (verify(dir).problems.empty()) return;
  dir.require_owner();
  const Repair repair(dir, tell);
  Findings findings = verify(dir);  // another repair may have had the lock
  if (findings.catalog_damaged) rebuild_catalog(repair);
  if (findings.format_damaged) rewrite_format(repair);

  Store store = Store::open_to_write(dir);
  if (findings.catalog_damaged) findings = verify(dir);
  for (const BatchDir& folder : findings.unlisted_batches) list_batch_again(repair, store, folder);
  if (!findings.unlisted_batches.empty()) findings = verify(dir);
  for (const std::string& name : findings.damaged_batches) {
    try {
      repair_batch(repair, store, name);
    } catch (const Error& error) {
      tell(fmt::format("{}: not repaired: {}", printable(name), error.what()));
    }
  }
  if (!list_folder(repair.folder()).empty()) {
    tell("the originals are kept in " + printable(repair.folder()));
  }
}

}  // namespace atmost
