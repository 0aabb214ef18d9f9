// What `run` and `submit` share: reading the job file and its input, and --dry-run.
#pragma once

#include "daemon/cli/command_line.h"
#include "daemon/intake/staging.h"
#include "daemon/intake/submission.h"

namespace atmost::cli {

struct InputWords {
  std::string job_file;
  bool dry_run = false;
  bool accept_new_keys = false;

  void declare(const Command& command);
  // What to type behind `atmost run` for the same jobs.
  std::string retyped() const;
};

struct Intake {
  File staged;
  SubmitOptions options;
  std::string name;
};

// Says on standard error what it detected.
Intake read_job(const InputWords& words);

void print_remarks(const Receipt& receipt);

// Prints what each job that would start would be given, and the counts.
int dry_run(const StateDir& dir, Submission& submission, std::optional<uint64_t> limit);

}  // namespace atmost::cli
