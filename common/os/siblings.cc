#include "common/os/siblings.h"

#include <poll.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

namespace atmost {

uint64_t make_siblings(uint64_t count) {
  uint64_t number = 0;
  for (; count > 0 && number == 0; --count) {
    // fork() cannot choose the parent. The flags come first on every processor but s390.
    const auto pid = ::syscall(SYS_clone, CLONE_PARENT | SIGCHLD, 0, 0, 0, 0);
    if (pid < 0) break;
    if (pid > 0) continue;
    const pid_t own = ::getpid();
    if (::write(kSiblingPipeFd, &own, sizeof own) != sizeof own) ::_exit(0);
    number = count;
  }
  ::close(kSiblingPipeFd);
  return number;
}

std::vector<pid_t> await_siblings(int pipe) {
  constexpr int kPatienceMs = 5000;
  std::vector<pid_t> pids;
  for (pollfd watched{.fd = pipe, .events = 0};;) {
    // Only the end wakes this process. A pipe holds more pids than there are seats.
    const int ended = ::poll(&watched, 1, kPatienceMs);
    if (ended < 0 && errno == EINTR) continue;
    const size_t known = pids.size();
    std::array<pid_t, 1024> some{};
    for (ssize_t got = 0; (got = ::read(pipe, some.data(), sizeof some)) > 0;) {
      pids.insert(pids.end(), some.begin(), some.begin() + got / sizeof(pid_t));
    }
    if (ended != 0 || pids.size() == known) return pids;
  }
}

}  // namespace atmost
