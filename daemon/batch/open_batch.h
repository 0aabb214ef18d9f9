// A view of a batch, with the rows that go with it.
#pragma once

#include <string>

#include "config/job/job_table.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

struct OpenBatch {
  BatchView view;
  JobTable table;
};

// Warns of damage.
OpenBatch open_batch(Store& store, const std::string& name);

}  // namespace atmost
