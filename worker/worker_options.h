// What kind of worker a process is, and so which batches it serves.
#pragma once

#include <map>
#include <string>

#include "atmost/worker.h"
#include "common/record/state_dir.h"

namespace atmost {

using Functions = std::map<std::string, Function>;

struct WorkerOptions {
  StateDir dir;
  std::string queue = "default";
  // If set, the worker serves this batch alone, whatever its queue, and a failure ends it. Others
  // serve what is on offer, and outlive a failure in any one batch.
  std::string batch_id;
  bool until_idle = false;
  // If set, a worker that has run commands exits when the round has no more. So a crowd does not
  // all leave at the end, when the user is waiting. `atmost run` starts others if it needs them.
  bool one_of_many = false;
  // If set, the worker serves the `call` batches that name one of these, and no others.
  const Functions* functions = nullptr;
};

}  // namespace atmost
