// A process in a group of its own, which cannot outlive its parent.
//
// posix_spawn cannot give that: the parent-death signal is not among its options and would skip
// grandchildren anyway. Here the parent holds both ends of a pipe that is set to send SIGKILL to
// the group on any event (F_SETOWN and F_SETSIG in fcntl(2)). The only event it ever sees is the
// first end closing as the parent dies. The kernel holds the group by reference and not by
// number, so no stranger is hit, and no helper process has to survive the kill.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/clock.h"
#include "common/os/file.h"
#include "common/os/process_group.h"

namespace atmost {

struct Pipe {
  Pipe();
  Fd read_end;
  Fd write_end;
};

void make_nonblocking(const Fd& fd);

// Serves one child at a time.
class ParentDeathPipe {
 public:
  ParentDeathPipe();
  // 0 disarms it. Safe between vfork and exec.
  void aim_at(pid_t group) const;

 private:
  Pipe pipe_;
};

struct Launch {
  const char* program = nullptr;
  char* const* argv = nullptr;
  char* const* environment = nullptr;
  const char* workdir = nullptr;
  int input = -1;
  int output = -1;
  int errors = -1;
  // If set, it hears of the group before the program runs: between vfork and exec, so it may
  // neither allocate nor throw.
  std::function<void(const ProcessGroup&)> note_group;
};

struct ExitStatus {
  bool by_signal = false;
  int code = 0;  // or the signal's number
};

class Child {
 public:
  // Throws only if no process was made. A program that cannot be run shows in exec_failure().
  Child(const ParentDeathPipe& death_pipe, const Launch& launch);
  Child(const Child&) = delete;
  ~Child();

  const std::optional<std::string>& exec_failure() const { return exec_failure_; }
  const ProcessGroup& group() const { return group_; }
  // Readable once the process has exited.
  int exit_fd() const { return pidfd_.get(); }
  bool exited() const;

  // Waits for the exit. If that was by a signal, the rest of the group is killed too; otherwise
  // what the program left in the background is its own business.
  ExitStatus reap();

  // SIGTERM to the group, SIGKILL after `grace`, and returns once it is gone. Meanwhile it calls
  // `pause`, which should take about 10 ms, and drain the group's output.
  void end(Duration grace, const std::function<void()>& pause);

 private:
  void release(bool kill_group);

  const ParentDeathPipe& death_pipe_;
  ProcessGroup group_;
  Fd pidfd_;
  std::optional<std::string> exec_failure_;
  bool reaped_ = false;
};

}  // namespace atmost
