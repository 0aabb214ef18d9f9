// Walks over a batch's jobs in input order, with each one's row, state and last attempt.
#pragma once

#include <functional>
#include <optional>

#include "daemon/batch/open_batch.h"

namespace atmost {

struct JobLine {
  const Row& row;
  const std::vector<std::string>& columns;
  Status status;
  Outcome outcome;  // of the attempt in `status`, as far as it is known

  std::optional<int> exit_code() const {
    const int code = outcome.verdict.exit_code;
    return code == kNoExitCode ? std::nullopt : std::optional(code);
  }
  // None for a job that has never started and never been retried.
  std::optional<uint32_t> attempt() const {
    return status.ever_started() ? std::optional(status.attempt) : std::nullopt;
  }
};

// The catalog is not held while `visitor` runs, so it may block.
void list_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, uint64_t at_most,
               const std::function<void(const JobLine&)>& visitor);

}  // namespace atmost
