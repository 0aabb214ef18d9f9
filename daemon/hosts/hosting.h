// A host's work on one shared batch, from joining to leaving.
#pragma once

#include <string>

#include "daemon/batch/batch_run.h"
#include "daemon/hosts/shared_catalog.h"

namespace atmost {

// As BatchRun, beside any other hosts: until the whole batch has come to an end, or a signal says
// to stop. check_home() has been called.
void run_shared(SharedCatalog& shared, const std::string& name, BatchRun::Options options,
                RunObserver& observer);

// For the service, whose workers are not its own. Returns at the batch's end, or on a signal.
void serve_shared(SharedCatalog& shared, const std::string& name);

}  // namespace atmost
