#include "common/os/boot_clock.h"

#include <sys/syscall.h>
#include <sys/timex.h>
#include <unistd.h>

#include <algorithm>

#include "common/clock.h"
#include "common/error.h"
#include "common/os/file.h"

namespace atmost {

int64_t boot_time_ns() {
  timespec time{};
  // Straight from the kernel, past any preloaded library that shifts the clocks.
  ::syscall(SYS_clock_gettime, CLOCK_BOOTTIME, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

const std::string& boot_id() {
  static const std::string id = read_kernel_file("/proc/sys/kernel/random/boot_id");
  if (id.empty()) fail("cannot read /proc/sys/kernel/random/boot_id; mount /proc");
  return id;
}

bool wall_clock_is_synchronised() {
  timex state{};
  const int result = ::adjtimex(&state);
  return result >= 0 && result != TIME_ERROR;
}

int64_t latest_time_ns(int64_t offset_ns) {
  return std::max(boot_time_ns() + offset_ns, wall_time_ns());
}

}  // namespace atmost
