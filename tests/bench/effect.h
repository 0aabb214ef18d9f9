// A job's effect, for the driver to count and to time from outside.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <ctime>

namespace atmost::bench {

// Appends "KEY SECONDS" to the file `effects`, in one write. The clock is CLOCK_MONOTONIC.
inline bool leave_effect(const char* key) {
  timespec time{};
  ::clock_gettime(CLOCK_MONOTONIC, &time);
  std::array<char, 256> line{};
  const int size =
      std::snprintf(line.data(), line.size(), "%.200s %ld.%09ld\n", key, time.tv_sec, time.tv_nsec);
  const int file = ::open("effects", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  const bool written = ::write(file, line.data(), size) == size;
  return ::close(file) == 0 && written;
}

}  // namespace atmost::bench
