// Runs each job as a call of a function that the worker's own program registered: `call`.
#pragma once

#include <exception>
#include <string_view>

#include "atmost/worker.h"
#include "worker/runners/runner.h"

namespace atmost {

class CallRunner final : public Runner {
 public:
  explicit CallRunner(const Function& function) : function_(function) {}

  Verdict run(const Task& task, JobContext& context) override {
    JobTable& table = context.table();
    // Read now, so that a damaged file stops the worker instead of failing the job.
    if (!table.info().counted) table.at(task.position);
    context_ = &context;
    task_ = task;
    context.launched();
    return verdict_of(call());
  }

  // The hot path, after run(): the job with the next position and id, at the same attempt.
  Answer run_following() {
    ++task_.position;
    ++task_.id;
    return call();
  }

  // For Job.
  const Row& row() const { return context_->table().at(task_.position); }
  std::string_view value(std::string_view column) const;
  std::string_view idempotency_key();
  void print(std::string_view text) const { context_->print(task_, text); }

 private:
  Answer call() {
    try {
      return function_(Job(*this, task_.position + 1, task_.attempt)) ? Answer::kDone : Answer::kNo;
    } catch (...) {
      return answer_of_exception();
    }
  }
  Answer answer_of_exception() const;

  const Function& function_;
  JobContext* context_ = nullptr;
  Task task_;
  std::string idempotency_key_;
};

}  // namespace atmost
