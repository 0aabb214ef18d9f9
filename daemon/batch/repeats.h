// `idempotent_for`: which jobs in doubt may start again by themselves, and until when.
//
// Such a job stays in doubt in the ledger, and a round offers its next attempt with a deadline that
// the worker checks last of all. So nothing has to be taken back when the time runs out.
#pragma once

#include <vector>

#include "daemon/catalog/catalog.h"

namespace atmost {

// Gives the batch a clock for this boot. `shown` marks the running jobs too. Returns whether the
// record must be saved before a job starts.
bool set_repeat_clock(BatchRecord& record, const Ledger& shown, bool copied);

// Takes note of doubts and deferrals. The same attempts may be given again and again.
void note_attempts(BatchRecord& record, std::vector<Attempt> attempts);

// The jobs in doubt that will start again, at once or after a pause.
RangeSet due_repeats(const BatchRecord& record, const Ledger& shown);

// For a job that is due.
int64_t repeat_until_ns(const BatchRecord& record, uint64_t id);
bool repeat_is_ready(const BatchRecord& record, uint64_t id);

}  // namespace atmost
