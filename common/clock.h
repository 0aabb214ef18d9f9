// Two clocks with two jobs. Timeouts, rates and windows use the steady one. The wall clock may
// jump, so it only ever labels a record.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace atmost {

using namespace std::chrono_literals;
using Duration = std::chrono::nanoseconds;
using Instant = std::chrono::steady_clock::time_point;

inline Instant now() { return std::chrono::steady_clock::now(); }
inline double seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

inline int64_t wall_time_ns() {
  return Duration(std::chrono::system_clock::now().time_since_epoch()).count();
}

inline timespec to_timespec(Duration duration) {
  const int64_t ns = duration.count() < 0 ? 0 : duration.count();
  return {.tv_sec = ns / 1'000'000'000, .tv_nsec = ns % 1'000'000'000};
}

// Ends early on a signal.
inline void nap(Duration duration) {
  const timespec span = to_timespec(duration);
  ::nanosleep(&span, nullptr);
}

}  // namespace atmost
