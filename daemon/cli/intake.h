// What `run` and `submit` share: reading the job, from a file or the command line, and its input;
// and --dry-run.
#pragma once

#include "config/job/one_line.h"
#include "daemon/cli/command_line.h"
#include "daemon/intake/staging.h"
#include "daemon/intake/submission.h"

namespace atmost::cli {

struct InputWords {
  std::vector<std::string> operands;  // the job file, and nothing else
  std::optional<std::string> name;
  OneLine line;  // but for its name
  bool dry_run = false;
  bool confirm = false;
  bool accept_new_keys = false;

  void declare(const Command& command);
  // What to type behind `atmost run`, and last, for the same jobs.
  std::string retyped() const;
};

struct Intake {
  File staged;
  SubmitOptions options;
  std::string name;
  std::vector<std::string> notes;  // what was detected
  bool ended_mid_line = false;
  bool from_stdin = false;

  File reopened() const;  // `staged`, for one more reader
  Submission submission() const { return {reopened(), options}; }
};

// Says on standard error what it detected.
Intake read_job(const InputWords& words);

// Runs `command`. Refusals speak of a job file's settings; this adds how to give one without.
int advising_set(const std::function<int()>& command);

void print_remarks(const Receipt& receipt);

// Prints what each job that would start would be given, and the counts.
int dry_run(const StateDir& dir, Submission& submission, std::optional<uint64_t> limit);

}  // namespace atmost::cli
