#pragma once

#include <sched.h>

#include <cstdint>

namespace atmost {

// How many this process may run on.
inline uint32_t usable_processors() {
  cpu_set_t cpus;
  return ::sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
}

}  // namespace atmost
