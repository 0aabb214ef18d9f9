// Runs each job as a process of its own: `command`, `shell` and [[job]].
#pragma once

#include <optional>

#include "config/job/launcher.h"
#include "config/keys/idempotency_key.h"
#include "worker/runners/job_watch.h"
#include "worker/runners/runner.h"

namespace atmost {

class CommandRunner final : public Runner {
 public:
  explicit CommandRunner(const JobSpec& spec) : spec_(spec), launcher_(spec), keys_(spec.name) {}
  Verdict run(const Task& task, JobContext& context) override;

 private:
  void build_invocation(const Task& task, JobTable& table);
  std::optional<std::string> missing_from_script() const;
  bool row_prevents_start() const;
  Verdict await_verdict(const Child& child, JobWatch& watch) const;

  JobSpec spec_;
  Launcher launcher_;
  IdempotencyKeys keys_;
  std::vector<std::string> columns_;  // those that builder_ is bound to
  std::optional<InvocationBuilder> builder_;
  Invocation invocation_;
};

}  // namespace atmost
