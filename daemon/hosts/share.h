// A host's own record of a shared batch: an ordinary batch with journals, seats and a catalog, in a
// folder that only this file's users open. It shows every job that was never granted here as
// pending, so its rounds are always narrowed to what the host holds.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/locked_batch.h"
#include "daemon/hosts/news.h"

namespace atmost {

// The id of the folder in use, and those of the batch's earlier ones too.
std::string share_id(const StateDir& home, const std::string& name);
std::vector<std::string> all_share_ids(const StateDir& home, const std::string& name);

// A share that may be damaged or out of date, with its gate shut.
struct OldShare {
  Store store;
  BatchView view;

  // Empty if it is absent, or beyond reading.
  static std::optional<OldShare> open(const StateDir& home, const std::string& id,
                                      const std::string& name);
  bool is_sound();
  // Whether a job of it is running, or has left a process behind.
  bool is_busy();
};

// Keeps the folder under another id, since it is a witness if the database goes back in time.
void retire_share(const StateDir& home, const std::string& name);

// `rows` is the file that goes with the shared record.
void create_share(const StateDir& home, const BatchRecord& shared, const std::string& rows);

// These alter the view, which needs a commit afterwards; the second says whether it does.
void adopt_terms(LockedBatch& batch, const BatchRecord& shared, const std::string& rows);
bool install_grants(BatchView& view, const Grants& grants);

// Removes output files that are finished, and have nothing of the jobs `held`.
void drop_reported_output(const BatchDir& dir, const RangeSet& held);

}  // namespace atmost
