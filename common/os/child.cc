#include "common/os/child.h"

#include <poll.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <system_error>

#include "common/error.h"
#include "common/text.h"

namespace atmost {
namespace {

// The child shares its parent's memory until exec, and answers through this.
struct Birth {
  const ParentDeathPipe& death_pipe;
  const Launch& launch;
  ProcessGroup group;
  int error = 0;
  bool in_workdir = false;
};

// The child holds copies of the pipe and of every lock until exec. So even if the parent is
// killed right now, its seat is not free before the group is recorded and the pipe is aimed.
[[gnu::no_sanitize("address", "thread")]] int become_program(void* argument) {
  Birth& birth = *static_cast<Birth*>(argument);
  const Launch& launch = birth.launch;
  ::setpgid(0, 0);
  birth.group = {::getpgid(0), ::getsid(0), boot_ticks()};
  birth.death_pipe.aim_at(birth.group.leader);
  if (launch.note_group) launch.note_group(birth.group);
  ::dup2(launch.input, STDIN_FILENO);
  ::dup2(launch.output, STDOUT_FILENO);
  ::dup2(launch.errors, STDERR_FILENO);
  ::close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
  birth.in_workdir = ::chdir(launch.workdir) == 0;
  if (birth.in_workdir) ::execve(launch.program, launch.argv, launch.environment);
  birth.error = errno;
  return 127;
}

}  // namespace

Pipe::Pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail_errno("create", "a pipe");
  read_end.reset(ends[0]);
  write_end.reset(ends[1]);
}

void make_nonblocking(const Fd& fd) { ::fcntl(fd.get(), F_SETFL, O_NONBLOCK); }

ParentDeathPipe::ParentDeathPipe() {
  for (const int end : {pipe_.read_end.get(), pipe_.write_end.get()}) {
    if (::fcntl(end, F_SETSIG, SIGKILL) != 0 || ::fcntl(end, F_SETFL, O_ASYNC) != 0) {
      fail_errno("set up", "the pipe that ends a job with its worker");
    }
  }
}

void ParentDeathPipe::aim_at(pid_t group) const {
  ::fcntl(pipe_.read_end.get(), F_SETOWN, -group);
  ::fcntl(pipe_.write_end.get(), F_SETOWN, -group);
}

Child::Child(const ParentDeathPipe& death_pipe, const Launch& launch) : death_pipe_(death_pipe) {
  // Large enough for a signal handler's frame as well.
  alignas(16) static thread_local std::array<char, 64 << 10> stack;
  Birth birth{death_pipe, launch};
  int pidfd = -1;
  const pid_t pid = ::clone(become_program, stack.data() + stack.size(),
                            CLONE_VM | CLONE_VFORK | CLONE_PIDFD | SIGCHLD, &birth, &pidfd);
  if (pid < 0) fail_errno("make a process for", launch.argv[0]);
  pidfd_.reset(pidfd);
  group_ = birth.group;
  group_.leader = pid;
  if (birth.error != 0) {
    exec_failure_ = fmt::format("cannot {} {}: {}", birth.in_workdir ? "run" : "enter",
                                printable(birth.in_workdir ? launch.argv[0] : launch.workdir),
                                std::generic_category().message(birth.error));
  }
}

Child::~Child() { release(true); }

bool Child::exited() const {
  pollfd watch{.fd = exit_fd(), .events = POLLIN};
  return ::poll(&watch, 1, 0) > 0;
}

ExitStatus Child::reap() {
  siginfo_t info{};
  while (::waitid(P_PID, group_.leader, &info, WEXITED | WNOWAIT) != 0) {
    if (errno != EINTR) fail_errno("wait for", "a job");
  }
  const ExitStatus status{info.si_code != CLD_EXITED, info.si_status};
  release(status.by_signal);
  return status;
}

void Child::end(Duration grace, const std::function<void()>& pause) {
  ::kill(-group_.leader, SIGTERM);
  ::kill(-group_.leader, SIGCONT);
  for (const Instant deadline = now() + grace; now() < deadline; pause()) {
    if (exited() && !group_alive(group_)) break;
  }
  release(true);
}

// The leader is reaped last: until then its number cannot be reused, so the group is still ours.
void Child::release(bool kill_group) {
  if (std::exchange(reaped_, true)) return;
  if (kill_group) {
    ::kill(group_.leader, SIGKILL);
    // A member that runs as another user cannot be killed, and is not waited for long.
    for (const Instant deadline = now() + 5s; now() < deadline; nap(1ms)) {
      ::kill(-group_.leader, SIGKILL);
      if (!group_alive(group_)) break;
    }
  }
  death_pipe_.aim_at(0);
  while (::waitpid(group_.leader, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace atmost
