// The pending jobs of a shared batch, in the order in which they are granted. It is to hosts what a
// round is to workers: each save makes a new one, and a job leaves it once.
#pragma once

#include <vector>

#include "config/job/job_table.h"
#include "daemon/batch/batch_view.h"
#include "daemon/hosts/stored_rows.h"

namespace atmost {

struct Offer {
  std::vector<int64_t> pieces;  // the schema's triples
  uint64_t jobs = 0;
  bool leaves_some_out = false;
};

Offer make_offer(JobTable& table, const BatchView& view);

// Changes with anything that a host needs in order to run a job: rows, settings, idempotency keys.
int64_t terms_of(const BatchRecord& record, StoredRows rows);

}  // namespace atmost
