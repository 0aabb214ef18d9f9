// Starts a job file's programs, each in the same surroundings: the job's folder, this process's
// environment plus the job's own, and standard input from a template or /dev/null.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/os/child.h"
#include "config/job/invocation.h"
#include "config/job/job_spec.h"

namespace atmost {

// Adds ATMOST_KEY and ATMOST_ATTEMPT.
void add_job_variables(Invocation& invocation, std::string_view key, uint32_t attempt);

// Serves one child at a time.
class Launcher {
 public:
  explicit Launcher(const JobSpec& spec);

  // `streams` gives output, errors, note_group and, unless it is -1, input.
  std::unique_ptr<Child> start(const Invocation& invocation, Launch streams);

 private:
  void build_environment(const std::vector<std::string>& added);
  const std::string& locate(const std::string& program);

  std::string workdir_;
  std::vector<std::string> base_environment_;
  File null_;
  ParentDeathPipe death_pipe_;
  std::vector<char*> argv_;
  std::vector<char*> environment_;
  std::string_view search_path_;
  // The last lookup, which the next job almost always repeats.
  std::string looked_up_, looked_up_in_, located_;
};

}  // namespace atmost
