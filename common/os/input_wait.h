// Whether a process waits for its standard input, as far as /proc tells.
#pragma once

#include <sys/types.h>

namespace atmost {

enum class Activity {
  kBusy,     // running, or waiting for a disk
  kIdle,     // asleep for another reason, or for one that we may not see
  kReading,  // blocked in a read of standard input, or in a poll that may include it
};

// Of `pid` and its descendants together: that of the first, from the top, that is not idle.
Activity activity_of(pid_t pid);

}  // namespace atmost
