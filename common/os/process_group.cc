#include "common/os/process_group.h"

#include <ctime>

#include "common/os/descendants.h"

namespace atmost {

uint32_t boot_ticks() {
  constexpr int64_t kTicksPerSecond = 100;  // USER_HZ
  timespec time{};
  ::clock_gettime(CLOCK_BOOTTIME, &time);
  return static_cast<uint32_t>(time.tv_sec * kTicksPerSecond +
                               time.tv_nsec / (1'000'000'000 / kTicksPerSecond));
}

bool group_alive(const ProcessGroup& group) { return Descendants(group).alive(); }

void kill_members(const ProcessGroup& group) { Descendants(group).kill(); }

}  // namespace atmost
