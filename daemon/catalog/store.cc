#include "daemon/catalog/store.h"

#include <linux/magic.h>
#include <sys/vfs.h>

#include <atomic>

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/record/seats_file.h"
#include "common/text.h"
#include "config/text/nearest_name.h"

namespace atmost {
namespace {

std::string mirror_path;
std::function<std::unique_ptr<SharedRecord>()> open_shared;

void check_file_system(const StateDir& dir) {
  struct statfs system {};
  std::string path = dir.path();
  while (::statfs(path.c_str(), &system) != 0 && path.size() > 1) {
    path.resize(std::max<size_t>(path.rfind('/'), 1));
  }
  if (system.f_type == NFS_SUPER_MAGIC) {
    fail(
        "{} is on NFS, where a lock can vanish and a job could then start twice; give "
        "--state-dir a folder on a local disk",
        printable(dir.path()));
  }
  static std::atomic<bool> warned{false};
  if ((system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC) && !warned.exchange(true)) {
    log::warn(
        "warning: {} is on tmpfs, so a reboot erases the record of what has run; give "
        "--state-dir a folder on a disk",
        printable(dir.path()));
  }
}

// Without its `format` file, a directory that holds batches is not a new one.
bool is_set_up(const StateDir& dir) {
  if (dir.initialized()) return true;
  // In this order, since it may be set up and given a batch meanwhile.
  if (dir.initialized()) return true;
  // Asked again after the listing, since another process may be setting it up just now.
  const bool has_batches = !list_folder(dir.batches()).empty();
  if (dir.initialized()) return true;
  if (has_batches) fail_damaged(dir.format());
  return false;
}

}  // namespace

bool has_seated_workers(const BatchDir& dir) {
  if (!list_folder(dir.output_folder()).empty()) return true;
  for (const std::string& name : list_folder(dir.path())) {
    if (BatchDir::journal_named(name)) return true;
  }
  // Read as bytes, because a submission that was cut short may have left half of the file.
  const std::optional<File> seats = File::open_if_present(dir.seats(), O_RDONLY);
  return seats &&
         seats->read(sizeof(SeatsHeader), kMaxSeats * sizeof(Slot)).find_first_not_of('\0') !=
             std::string::npos;
}

void set_up_state_dir(const StateDir& dir) {
  make_folder(dir.batches());
  make_folder(dir.offers());
  const File lock = File::open(dir.batches(), O_RDONLY | O_DIRECTORY);
  wait_for_lock(lock, printable(dir.path()));
  const Catalog catalog(dir, Database::Mode::kCreate);
  sync_folder(dir.path());
  if (dir.initialized()) return;
  File format = File::open(dir.format() + ".new", O_WRONLY | O_CREAT | O_TRUNC);
  format.write(0, fmt::format("atmost state {}\n", kStateVersion));
  format.sync();
  rename_file(format.path(), dir.format());
  sync_folder(dir.path());
}

void Store::attach(const StateDir& mirror, std::function<std::unique_ptr<SharedRecord>()> open) {
  mirror_path = mirror.path();
  open_shared = std::move(open);
}

Store::Store(const StateDir& dir, std::unique_ptr<SharedRecord> shared)
    : dir_(dir), catalog_(dir, std::move(shared)), wakeup_(dir.wakeup_file()) {}

BatchDir Store::output_of(const std::string& name, const RangeSet& ids) {
  if (shared() != nullptr) shared()->fetch_output(name, ids);
  return dir_.batch_named(name);
}

std::optional<Store> Store::open_to_read(const StateDir& dir) {
  if (dir.path() == mirror_path) return Store(dir, open_shared());
  if (!is_set_up(dir)) return std::nullopt;
  return Store(dir, Database::Mode::kRead);
}

Store Store::open_to_write(const StateDir& dir, mode_t mode) {
  if (dir.path() == mirror_path) return {dir, open_shared()};
  check_file_system(dir);
  dir.require_owner();
  if (!is_set_up(dir)) {
    make_folder(dir.path(), mode);
    if (list_folder(dir.path()).empty() && ::chmod(dir.path().c_str(), mode) != 0) {
      fail_errno("set the mode of", dir.path());
    }
    set_up_state_dir(dir);
  }
  Store store(dir, Database::Mode::kWrite);
  store.wakeup_.emplace(dir.wakeup_file());
  return store;
}

Store Store::open_share(const StateDir& dir, const std::string& id, Database::Mode mode) {
  Store store(dir.narrowed_to(id), mode);
  store.wakeup_.emplace(dir.wakeup_file());
  return store;
}

bool Store::holds(const std::string& name) {
  // In this order, since the batch may be submitted and started meanwhile.
  if (catalog_.revision(name) != 0) return true;
  if (shared() != nullptr) return false;
  if (exists(dir_.share_note(name))) {
    refuse(
        "{} has worked on \"{}\" through a database, which alone knows what has run; give "
        "--database, or set ATMOST_DATABASE",
        printable(dir_.path()), printable(name));
  }
  if (!has_seated_workers(dir_.batch_named(name))) return false;
  if (catalog_.revision(name) == 0) fail_damaged(dir_.catalog());
  return true;
}

BatchRecord Store::record_of(const std::string& name) {
  if (std::optional<BatchRecord> record = catalog_.load(name)) return std::move(*record);
  if (holds(name)) return catalog_.load(name).value();
  const std::optional<std::string> near = nearest_name(name, catalog_.names());
  refuse(
      "there is no batch \"{}\" in {}; {}", printable(name), printable(place()),
      near ? fmt::format("did you mean \"{}\"?", printable(*near)) : "`atmost status` lists them");
}

}  // namespace atmost
