// An open state directory. One thread's; each thread opens its own.
#pragma once

#include <functional>
#include <optional>

#include "common/clock.h"
#include "common/os/wakeup.h"
#include "common/record/state_dir.h"
#include "daemon/catalog/catalog.h"

namespace atmost {

class Store {
 public:
  // Empty if the directory has never been set up. Changes nothing, and needs only the right to
  // read.
  static std::optional<Store> open_to_read(const StateDir& dir);
  // Sets the directory up if need be, with `mode` if it is new or empty. See
  // StateDir::become_owner.
  static Store open_to_write(const StateDir& dir, mode_t mode = 0700);
  // One of `dir`'s shares, whose folder must exist: see StateDir::shares.
  static Store open_share(const StateDir& dir, const std::string& id, Database::Mode mode);

  // From now on, this process opens `mirror` as the batches that `open` reaches. The folder holds
  // only copies. Call it before starting any thread.
  static void attach(const StateDir& mirror, std::function<std::unique_ptr<SharedRecord>()> open);

  const StateDir& dir() const { return dir_; }
  Catalog& catalog() { return catalog_; }
  // Only when open to write.
  const Wakeup& wakeup() const { return wakeup_.value(); }

  // Null unless the batches live in a database.
  SharedRecord* shared() { return catalog_.shared(); }
  // For messages: the directory, or the database.
  std::string place() { return shared() != nullptr ? shared()->place() : dir_.path(); }
  // Take it before the batch's lock. It does nothing without a database.
  SharedRecord::Hold hold(const std::string& name) {
    return shared() != nullptr ? shared()->hold(name) : nullptr;
  }
  // The folder to read those jobs' output from.
  BatchDir output_of(const std::string& name, const RangeSet& ids);

  // Whether the batch exists. Fails if the catalog has lost one that has run jobs.
  bool holds(const std::string& name);
  // Refuses an unknown name, and suggests the nearest.
  BatchRecord record_of(const std::string& name);

  // If set, a wait for a batch's lock ends with a BusyError once this says so.
  std::function<bool(Duration waited)> waited_too_long;
  // If set, it is called during that wait and at its end, and throws if nobody wants the change.
  std::function<void()> check_still_wanted;

 private:
  Store(const StateDir& dir, Database::Mode mode) : dir_(dir), catalog_(dir, mode) {}
  Store(const StateDir& dir, std::unique_ptr<SharedRecord> shared);

  StateDir dir_;
  Catalog catalog_;
  std::optional<Wakeup> wakeup_;
};

// Whether a worker has ever had a seat in this batch. If not, a folder that the catalog lacks is
// what a submission left when it was cut short.
bool has_seated_workers(const BatchDir& dir);

// Makes the folders, the catalog and, last, the `format` file, whichever are missing.
void set_up_state_dir(const StateDir& dir);

}  // namespace atmost
