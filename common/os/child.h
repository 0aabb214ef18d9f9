// A process in a group of its own and with no terminal, which cannot outlive its parent.
//
// posix_spawn cannot give that: the parent-death signal is not among its options and would skip
// grandchildren anyway. Here the parent holds both ends of a pipe that is set to send SIGKILL to
// the group on any event (F_SETOWN and F_SETSIG in fcntl(2)). The only event it ever sees is the
// first end closing as the parent dies. The kernel holds the group by reference and not by
// number, so no stranger is hit, and no helper process has to survive the kill. Descendants that
// have left the group are the Sentinel's business.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/clock.h"
#include "common/os/file.h"
#include "common/os/process_group.h"
#include "common/os/sentinel.h"

namespace atmost {

class Descendants;

struct Pipe {
  Pipe();
  Fd read_end;
  Fd write_end;
};

void make_nonblocking(const Fd& fd);

// For a process that does nothing but start jobs, from one thread. While this lives, they get
// cgroups if any are to be had, and what can be done once is not done for each.
class JobHost {
 public:
  JobHost();
  JobHost(const JobHost&) = delete;
  ~JobHost();

 private:
  std::shared_ptr<Sentinel> sentinel_ = Sentinel::shared();
};

// Serves one child at a time.
class ParentDeathPipe {
 public:
  ParentDeathPipe();
  // 0 disarms it. Safe between vfork and exec.
  void aim_at(pid_t group) const;
  Sentinel& sentinel() const { return *sentinel_; }

 private:
  Pipe pipe_;
  std::shared_ptr<Sentinel> sentinel_ = Sentinel::shared();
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

  // What the program left in the background still counts as its own, until release().
  ExitStatus await_exit() const;
  // After the exit: spares what the program left in the background.
  void release();
  // Both of those, except that after a signal every descendant is killed.
  ExitStatus reap();

  // SIGTERM to every descendant, SIGKILL after `grace`, and returns once they are gone. Meanwhile
  // it calls `pause`, which should take about 10 ms, and drain their output.
  void end(Duration grace, const std::function<void()>& pause);
  // The same for a program whose work is done: those that have left its group are spared.
  void dismiss(Duration grace);

  // Whether something that should have been ended could not be.
  bool has_survivors() const { return has_survivors_; }

 private:
  Descendants descendants() const;
  void end(Descendants doomed, Duration grace, const std::function<void()>& pause);
  void kill(Descendants doomed);

  const ParentDeathPipe& death_pipe_;
  ProcessGroup group_;
  uint32_t cgroup_ = 0;
  Sentinel::Post* post_ = nullptr;
  Fd pidfd_;
  std::optional<std::string> exec_failure_;
  bool reaped_ = false;
  bool has_survivors_ = false;
};

}  // namespace atmost
