// Gives jobs, one at a time, to a long-lived program: `handler`. Whenever the conversation is in
// any doubt the program is ended, so that a late answer can never be taken for the next job's.
#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "config/job/launcher.h"
#include "config/keys/idempotency_key.h"
#include "worker/runners/job_watch.h"
#include "worker/runners/quick_reader.h"
#include "worker/runners/runner.h"

namespace atmost {

class HandlerRunner final : public Runner {
 public:
  explicit HandlerRunner(const JobSpec& spec) : spec_(spec), launcher_(spec), keys_(spec.name) {}
  ~HandlerRunner() override { retire_handler(); }
  void prepare(const Task& task, JobContext& context, const std::function<bool()>& wanted) override;
  Verdict run(const Task& task, JobContext& context) override;

  // The hot path, after run(), for jobs that follow one another. What runs just after a switch of
  // process finds the processor cold, so their requests are made beforehand, many at once.
  bool is_quick() const { return handler_ && handler_->quick.in_use(); }
  void write_ahead(Task first, size_t count, JobTable& table);
  // For the job at `place` among those. Empty unless it is answered at once, and plainly: then
  // finish_following() must be called, and may wait.
  std::optional<Verdict> try_following(size_t place, const Task& task, JobContext& context);
  Verdict finish_following(const Task& task, JobContext& context);

 private:
  using FolderId = std::pair<dev_t, ino_t>;

  struct Handler {
    Pipe requests;
    Pipe answers;
    Pipe errors;
    QuickReader quick{answers.read_end, errors.read_end};
    std::unique_ptr<Child> child;
    Instant started = now();
    FolderId workdir;
    Instant workdir_seen = started;
    std::string early_errors;  // the end of what it logged before its first job
    bool is_ready = false;
    bool has_answered = false;
  };

  void start_handler(const Row& row, JobTable& table, Slot& slot);
  // Closes the handler's input, and gives it a moment to leave by itself.
  void retire_handler();
  bool workdir_has_moved();
  void await_readiness(const std::function<bool()>& wanted);
  Verdict exchange(const Task& task, JobContext& context, bool under_way);
  bool unread();
  // Empty if a handler that had served before is gone, and has read no byte of this job.
  std::optional<Verdict> converse(JobWatch& watch, const Task& task, JobContext& context);
  bool send_more();
  bool receive_more();
  bool receive_quickly(JobWatch& watch);
  bool waits_for_next_job() const;
  Verdict judge(JobWatch& watch, const Task& task, JobContext& context);

  JobSpec spec_;
  Launcher launcher_;
  IdempotencyKeys keys_;
  std::optional<Handler> handler_;
  std::string request_;
  std::vector<std::string> ahead_;
  size_t sent_ = 0;
  std::string answer_;
  bool reusable_ = false;  // the handler has answered the job in hand as it should
  bool warned_of_flush_ = false;
};

}  // namespace atmost
