// A worker's life: find a batch, take a seat, run jobs there, and sleep when there is nothing to
// do. It needs no coordinator for a round that is open, and waits for one when none is.
#pragma once

#include "worker/worker_options.h"

namespace atmost {

// Returns when told to stop by a signal, or, with until_idle, when there is nothing to do.
void run_worker(const WorkerOptions& options);

}  // namespace atmost
