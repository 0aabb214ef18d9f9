// The last words of `run` and `wait`: the counts, the jobs that need a person, and what to type.
#pragma once

#include "daemon/cli/commands.h"

namespace atmost::cli {

// Over the jobs `ids`, or all if that is null. Returns the exit code.
int sum_up(const Arguments& arguments, Store& store, const std::string& name, const RangeSet* ids);

// Returns once none of them is pending or running, or the batch has halted, and sums up.
int wait_for_jobs(const Arguments& arguments, Store& store, const std::string& name,
                  const RangeSet* ids);

}  // namespace atmost::cli
