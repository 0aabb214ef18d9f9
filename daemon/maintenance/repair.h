// Makes a damaged state directory usable again, by giving up knowledge and never by guessing: what
// cannot be vouched for is put in doubt.
//
// Every step first keeps the originals, then saves its doubts, and only then removes the evidence
// that called for them. So a repair that is cut short leaves damage for the next one to find.
#pragma once

#include <functional>
#include <string>

#include "common/os/file.h"
#include "daemon/catalog/store.h"

namespace atmost {

// Gets a line for the user, safe to print, for each thing that a repair did or could not do.
using RepairLog = std::function<void(const std::string&)>;

// Mends what verify() finds. A batch that cannot be mended now is told of, and left for later.
void repair(const StateDir& dir, const RepairLog& tell);

// One repair's hold on the directory, and its folder damaged/N for the originals.
class Repair {
 public:
  Repair(const StateDir& dir, RepairLog tell);

  const StateDir& dir() const { return dir_; }
  const std::string& folder() const { return folder_; }

  // Copies the file, if there is one, to the same place under folder(), durably.
  void keep(const std::string& path) const;
  void tell(const std::string& line) const { tell_(line); }
  // Tells the user, and returns the same as an event for the batch's history.
  Event report(const std::string& batch, const std::string& detail, RangeSet ids = {}) const;

 private:
  StateDir dir_;
  RepairLog tell_;
  File lock_;
  std::string folder_;
};

// The steps, in repair_catalog.cc and repair_batch.cc.

// Replaces the catalog with one that has its sound records, and a rebuilt one for each other batch.
void rebuild_catalog(const Repair& repair);
// Gives a record to a folder that a sound catalog lacks.
void list_batch_again(const Repair& repair, Store& store, const BatchDir& folder);
// Mends the seats, journals and rows of a batch that has a record.
void repair_batch(const Repair& repair, Store& store, const std::string& name);

// Points `record` at the newest readable rows file that is newer than its own, if there is one.
// Much may have happened that the record does not know, so only its successes still count.
bool adopt_newer_rows(const BatchDir& dir, BatchRecord& record);
// Like LockedBatch::shut_gate, for a seats file in any condition.
void force_gate_shut(const StateDir& dir, const BatchDir& batch);

}  // namespace atmost
