// The two larger sections of batch.html.
#pragma once

#include "daemon/web/shown_batch.h"

namespace atmost::web {

// Jobs by state, with the sums of the columns that [expect] names.
void add_counts(Fields& page, ShownBatch& shown, bool live);
// The jobs that failed or are in doubt, by cause. It looks for the cause of `most_sorted` jobs in
// each state, and lists `most_jobs`, shared among the causes.
void add_attention(Fields& page, ShownBatch& shown, uint64_t most_sorted, size_t most_jobs);

}  // namespace atmost::web
