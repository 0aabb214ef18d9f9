#include "common/os/child.h"

#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <system_error>

#include "common/error.h"
#include "common/os/descendants.h"
#include "common/os/job_cgroups.h"
#include "common/os/job_mark.h"
#include "common/text.h"

namespace atmost {
namespace {

Fd open_terminal() { return Fd(::open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC)); }

// A background group that reads the terminal is stopped, for ever. With none, a program that wants
// a password fails at once. setsid would do too, but makes a scheduler group for every job.
void give_up_terminal() {
  if (const Fd terminal = open_terminal()) ::ioctl(terminal.get(), TIOCNOTTY);
}

// The child shares its parent's memory until exec, and answers through this.
struct Birth {
  const ParentDeathPipe& death_pipe;
  const Launch& launch;
  Sentinel::Post* post;
  uint32_t cgroup;
  bool has_terminal;
  ProcessGroup group;  // the kernel fills in the leader
  int error = 0;
  bool in_workdir = false;
};

// The child holds copies of the pipe and of every lock until exec. So even if the parent is
// killed right now, its seat is not free before the group is recorded and the pipe is aimed.
[[gnu::no_sanitize("address", "thread")]] int become_program(void* argument) {
  Birth& birth = *static_cast<Birth*>(argument);
  const Launch& launch = birth.launch;
  ::setpgid(0, 0);
  birth.group.born_ticks = boot_ticks();
  birth.death_pipe.aim_at(birth.group.leader);
  take_mark(mark_of(birth.group));
  if (birth.post != nullptr) birth.post->guard(birth.group, birth.cgroup);
  if (birth.has_terminal) give_up_terminal();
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

JobHost::JobHost() {
  // Ctrl-C still arrives, since that goes by group. A session's leader would hang it up for all.
  if (::getsid(0) != ::getpid()) give_up_terminal();
  job_cgroups::adopt();
}

JobHost::~JobHost() {
  sentinel_.reset();
  job_cgroups::leave();
}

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
  static const bool has_terminal = static_cast<bool>(open_terminal());
  static const pid_t session = ::getsid(0);
  prepare_marks();
  // In this order, so that a sentinel which is started now is not in the child's cgroup.
  post_ = death_pipe.sentinel().take_post();
  cgroup_ = job_cgroups::be_alone();
  Birth birth{death_pipe, launch, post_, cgroup_, has_terminal, {.session = session}};
  int pidfd = -1;
  const pid_t pid = ::clone(become_program, stack.data() + stack.size(),
                            CLONE_VM | CLONE_VFORK | CLONE_PIDFD | CLONE_CHILD_SETTID | SIGCHLD,
                            &birth, &pidfd, nullptr, &birth.group.leader);
  if (pid < 0 && post_ != nullptr) post_->vacate();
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

Child::~Child() {
  if (reaped_) return;
  if (exec_failure_) {
    release();
  } else {
    kill(descendants());
  }
}

bool Child::exited() const {
  pollfd watch{.fd = exit_fd(), .events = POLLIN};
  return ::poll(&watch, 1, 0) > 0;
}

ExitStatus Child::await_exit() const {
  siginfo_t info{};
  while (::waitid(P_PID, group_.leader, &info, WEXITED | WNOWAIT) != 0) {
    if (errno != EINTR) fail_errno("wait for", "a job");
  }
  return {info.si_code != CLD_EXITED, info.si_status};
}

ExitStatus Child::reap() {
  const ExitStatus status = await_exit();
  if (status.by_signal) {
    kill(descendants());
  } else {
    release();
  }
  return status;
}

Descendants Child::descendants() const {
  return Descendants(group_, job_cgroups::folder_of(cgroup_));
}

void Child::end(Duration grace, const std::function<void()>& pause) {
  end(descendants(), grace, pause);
}

void Child::dismiss(Duration grace) {
  end(Descendants::within(group_), grace, [] { nap(10ms); });
}

void Child::end(Descendants doomed, Duration grace, const std::function<void()>& pause) {
  if (reaped_) return;
  if (grace > 0s) doomed.terminate();
  for (const Instant deadline = now() + grace; now() < deadline; pause()) {
    if (!exited() || doomed.alive()) continue;
    ::kill(-group_.leader, SIGKILL);  // in case /proc does not show them
    return release();
  }
  kill(std::move(doomed));
}

void Child::kill(Descendants doomed) {
  // The search comes first, while every parent still leads to its children.
  has_survivors_ = !doomed.end();
  ::kill(group_.leader, SIGKILL);
  ::kill(-group_.leader, SIGKILL);
  release();
}

// The leader is reaped last: until then its number cannot be reused, so the group is still ours.
void Child::release() {
  reaped_ = true;
  if (post_ != nullptr) post_->vacate();
  death_pipe_.aim_at(0);
  // A leader that runs as another user may be among the survivors.
  while (::waitpid(group_.leader, nullptr, has_survivors_ ? WNOHANG : 0) < 0 && errno == EINTR) {
  }
}

}  // namespace atmost
