// Runs each job as one HTTP request, from within the worker: [http].
#pragma once

#include "config/http/client.h"
#include "config/keys/idempotency_key.h"
#include "worker/runners/runner.h"

namespace atmost {

class HttpRunner final : public Runner {
 public:
  explicit HttpRunner(const JobSpec& spec);

  void prepare(const Task& task, JobContext& context, const std::function<bool()>& wanted) override;
  Verdict run(const Task& task, JobContext& context) override;

 private:
  Verdict take_answer(const HttpExchange& exchange, const Task& task, JobContext& context);

  JobSpec spec_;
  IdempotencyKeys keys_;
  HttpClient client_;
  bool warm_ = false;
};

}  // namespace atmost
