// What /proc says about processes. Any of them may be gone by the time that the answer is used.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace atmost {

// A pid alone names no process, because the kernel reuses it. With the time of birth it does.
struct Process {
  pid_t pid = 0;
  uint32_t born_ticks = 0;
  pid_t parent = 0;
  pid_t group = 0;
  pid_t session = 0;
  bool exited = false;
};

// The fields of /proc/PID/stat, indexed as in proc(5) from the third on. Empty if it is gone.
std::vector<std::string> stat_fields(pid_t pid);
std::optional<Process> process_with(pid_t pid);
bool still_runs(const Process& process);

// Does nothing if the pid has come to mean another process.
void send_signal(const Process& process, int number);

// The numbers in a kernel file of any length, such as cgroup.procs.
std::vector<pid_t> pids_in(const std::string& path);
std::vector<pid_t> children_of(pid_t pid);

// Also visits those born meanwhile, so a process cannot hide by forking and exiting. Some of the
// numbers may be a thread's, or nobody's. Visits none if /proc is another pid namespace's.
void visit_every_pid(const std::function<void(pid_t)>& visit);

}  // namespace atmost
