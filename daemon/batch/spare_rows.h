// A started job whose row is then corrected has two rows. The one that it ran with is what `jobs`
// shows, what `reconcile` asks about, and what an automatic repeat sends. The newest is what a
// retry must use, from the first moment, since live workers take the job at once.
//
// The batch's rows file has whichever is in use, so that nothing else need know of this. The other
// is in a file of the same format. A retry exchanges the two, and cancelling it exchanges them
// back.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "config/job/job_table.h"
#include "daemon/catalog/catalog.h"

namespace atmost {

// Empty if there is no such file.
std::string spare_rows_path(const BatchDir& dir, const SpareRecord& spare);

bool spare_rows_are_sound(const BatchDir& dir, const BatchRecord& record);

// What a submission did to the known jobs.
struct RowChanges {
  using Visitor = std::function<bool(const Row& row, const std::vector<std::string>& columns)>;

  const RangeSet& submitted;
  const RangeSet& updated;  // unstarted, so they took their new row
  const RangeSet& changed;  // started, so they did not
  JobTable& old_rows;
  std::function<void(const Visitor&)> for_changed_rows;  // the input's, under the jobs' ids
};

// These two follow the writing of a new rows file, whose serial `record` has by then. What they
// write is durable, and comes into force when `record` is saved.
void keep_spare_rows(const BatchDir& dir, BatchRecord& record, const Ledger& shown,
                     const RowChanges& changes);
void drop_spare_rows(const BatchDir& dir, BatchRecord& record, const RangeSet& ids);

// Before `ids` are retried. Returns those that will run with another row than they did.
RangeSet prepare_rows_for_retry(const BatchDir& dir, BatchRecord& record, const Ledger& shown,
                                const RangeSet& ids);

// A job that is pending again, by a retry or because it said "later", wants its newest row.
void want_newest_rows(SpareRecord& spare, const Ledger& shown);

// Puts the rows that are wanted in use, if they are not, by writing both files anew. No round may
// be open.
void exchange_spare_rows(const BatchDir& dir, BatchRecord& record);

}  // namespace atmost
