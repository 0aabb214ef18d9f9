// The commands of `atmost`. Each returns its exit code. Results go to standard output, and all
// else to standard error.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/decisions.h"

namespace atmost::cli {

// What the command line said. Each command reads the fields that are its own.
struct Arguments {
  std::string state_dir;
  std::string job_file;
  std::string batch;
  std::vector<std::string> keys;
  std::string key;
  std::optional<State> state;
  std::string format = "table";
  std::string reason;
  std::string worker_program;
  uint32_t workers = 0;
  uint32_t attempt = 0;
  std::optional<uint64_t> limit;
  bool dry_run = false;
  bool accept_new_keys = false;
  bool wait = false;
  bool json = false;
  bool watch = false;
  bool follow = false;
  bool kill = false;
};

int run_command(const Arguments& arguments);
int submit_command(const Arguments& arguments);
int wait_command(const Arguments& arguments);
int status_command(const Arguments& arguments);
int jobs_command(const Arguments& arguments);
int logs_command(const Arguments& arguments);
int history_command(const Arguments& arguments);
int decision_command(const Arguments& arguments, Decision::Kind kind);
int reconcile_command(const Arguments& arguments);

}  // namespace atmost::cli
