// What `run` and `submit` share: reading the job file and its input, and --dry-run.
#pragma once

#include "daemon/cli/commands.h"
#include "daemon/intake/staging.h"
#include "daemon/intake/submission.h"

namespace atmost::cli {

struct Intake {
  File staged;
  SubmitOptions options;
  std::string name;
};

// Says on standard error what it detected.
Intake read_job(const Arguments& arguments);

void print_remarks(const Receipt& receipt);

// Prints what each job that would start would be given, and the counts.
int dry_run(const Arguments& arguments, const StateDir& dir, Submission& submission);

}  // namespace atmost::cli
