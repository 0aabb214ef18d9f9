// How long jobs have taken, less the time for which they only waited for a processor.
//
// By the wall clock, 64 workers on two cores each seem 32 times slower than they are. Their windows
// would shrink by as much, and the extra syncs would slow them further. CPU time alone would be
// wrong the other way, for jobs that wait on a network.
#pragma once

#include <sys/types.h>

#include <optional>

#include "common/clock.h"

namespace atmost {

class WorkClock {
 public:
  // `handler` is the process that does the jobs together with this thread, or 0.
  void restart(pid_t handler);
  // Plain wall time where the kernel keeps no scheduler statistics.
  Duration elapsed() const;
  // Cheap enough for every job: it asks the kernel only each time that the wall time has doubled.
  bool exceeds(Duration span);

 private:
  struct Usage {
    Duration running{};
    Duration queued{};
  };

  std::optional<Usage> usage() const;

  pid_t handler_ = 0;
  Instant began_;
  std::optional<Usage> at_start_;
  Duration looked_at_{};  // after began_
};

}  // namespace atmost
