// A job's process group, named so that it can be found again after its worker has gone.
//
// A pid alone will not do, because the kernel reuses it. The session and the leader's time of
// birth tell the job from a stranger with the same number. Together they make the job's mark, by
// which descendants.h finds the processes that have left the group.
#pragma once

#include <cstdint>

namespace atmost {

struct ProcessGroup {
  int32_t leader = 0;  // 0: none
  int32_t session = 0;
  uint32_t born_ticks = 0;  // read just after the leader was made
};

// The time since boot, as /proc gives a process's start. Safe between vfork and exec.
uint32_t boot_ticks();

// Whether any of the job's descendants can still run.
bool group_alive(const ProcessGroup& group);

// Sends SIGKILL to each of them. They may fork meanwhile, so call it until group_alive is false.
void kill_members(const ProcessGroup& group);

}  // namespace atmost
