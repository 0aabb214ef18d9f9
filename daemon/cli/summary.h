// The last words of `run` and `wait`: the counts, the jobs that need a person, and what to type.
#pragma once

#include "daemon/catalog/store.h"
#include "daemon/cli/command_line.h"

namespace atmost::cli {

// What the user typed, for the commands that we suggest.
struct Retyping {
  GlobalOptions global;
  std::string run_words;  // behind `atmost run`, ready for a shell; empty if unknown
  bool from_stdin = false;
};

// Over the jobs `ids`, or all if that is null. Returns the exit code.
int sum_up(const Retyping& typed, Store& store, const std::string& name, const RangeSet* ids);

// Returns once none of them is pending or running, or the batch has halted, and sums up.
int wait_for_jobs(const Retyping& typed, Store& store, const std::string& name,
                  const RangeSet* ids);

}  // namespace atmost::cli
