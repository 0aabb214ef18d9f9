// A thread that sleeps on one descriptor, and that its owner can wake in order to end it.
#pragma once

#include <poll.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <functional>
#include <thread>

#include "common/os/child.h"

namespace atmost {

class PollingThread {
 public:
  // Calls `step` again and again. Declare it after all that `step` uses.
  explicit PollingThread(std::function<void(PollingThread&)> step)
      : thread_([this, step = std::move(step)] {
          while (!ending()) step(*this);
        }) {}
  PollingThread(const PollingThread&) = delete;
  ~PollingThread() {
    ending_.store(true);
    while (::write(alarm_.write_end.get(), "", 1) < 0 && errno == EINTR) {
    }
    thread_.join();
  }

  bool ending() const { return ending_.load(); }

  // For `step`: returns once `fd` is readable or the thread is ending. -1 is never readable.
  void sleep(int fd, Duration at_most) const {
    std::array<pollfd, 2> watched = {pollfd{.fd = fd, .events = POLLIN},
                                     pollfd{.fd = alarm_.read_end.get(), .events = POLLIN}};
    const timespec span = to_timespec(at_most);
    ::ppoll(watched.data(), watched.size(), &span, nullptr);
  }

 private:
  Pipe alarm_;
  std::atomic<bool> ending_{false};
  std::thread thread_;
};

}  // namespace atmost
