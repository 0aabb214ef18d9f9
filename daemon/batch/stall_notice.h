// Tells someone who waits for a batch which process it is waiting for, when that is not their own.
#pragma once

#include <functional>
#include <string>

#include "common/os/lock_wait.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

class StallNotice {
 public:
  // Call it with each new view. Returns what to say, which is mostly nothing: it names a suspended
  // worker once no job has ended for a second, and a worker for which `is_foreign` holds if only
  // such workers are at work. That may be empty.
  std::string about(const BatchView& view, const std::function<bool(pid_t)>& is_foreign);

 private:
  WaitTimer timer_;
  Counts counts_;
  pid_t awaited_ = 0;
  pid_t named_ = 0;
  std::string warning_;  // of a shared batch, as last told
};

}  // namespace atmost
