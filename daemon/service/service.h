// atmostd. It admits batches, folds journals and replaces spent rounds, and is never on the path
// of a job: however it ends, it leaves every round open, and the workers go on.
#pragma once

#include <optional>
#include <string>

#include "daemon/hosts/database_url.h"

namespace atmost {

// What the command line said. It outranks the settings file.
struct ServiceOptions {
  std::string config;
  std::string state_dir;
  std::string spool_dir;
  std::optional<DatabaseUrl> database;
};

// Returns when told to stop.
void run_service(const ServiceOptions& options);

}  // namespace atmost
