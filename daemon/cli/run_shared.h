// `run` and `submit` for a batch that lives in a database.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "daemon/batch/batch_run.h"
#include "daemon/cli/intake.h"

namespace atmost::cli {

// How this host is to work on a batch with these settings. It may refuse them.
using HostPlan = std::function<BatchRun::Options(const JobSpec& spec)>;

// Each returns the exit code.
int run_shared_input(const GlobalOptions& global, const InputWords& words,
                     std::optional<uint64_t> limit, const HostPlan& plan);
int join_shared_batch(const GlobalOptions& global, const InputWords& words, const std::string& name,
                      const HostPlan& plan);
int submit_shared(const GlobalOptions& global, const InputWords& words, bool wait);

}  // namespace atmost::cli
