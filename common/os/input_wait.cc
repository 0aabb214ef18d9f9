#include "common/os/input_wait.h"

#include <fmt/core.h>
#include <sys/syscall.h>

#include <algorithm>
#include <sstream>
#include <vector>

#include "common/error.h"
#include "common/os/file.h"

namespace atmost {
namespace {

// /proc/PID/syscall gives the number of the call, and then its arguments.
bool waits_for_input(const std::string& thread) {
  std::istringstream text(read_kernel_file(thread + "/syscall"));
  long call = -1;
  std::string first;
  if (!(text >> call >> first)) return read_kernel_file(thread + "/wchan").ends_with("pipe_read");
  if (call == SYS_read || call == SYS_readv) return first == "0x0";
#ifdef SYS_poll
  if (call == SYS_poll || call == SYS_epoll_wait) return true;
#endif
  // With no descriptors, select is a way to sleep.
  return call == SYS_ppoll || call == SYS_epoll_pwait || (call == SYS_pselect6 && first != "0x0");
}

std::vector<std::string> threads_of(pid_t pid) {
  try {
    return list_folder(fmt::format("/proc/{}/task", pid));
  } catch (const Error&) {
    return {};  // it has just gone, or is hidden from us
  }
}

}  // namespace

Activity activity_of(pid_t pid) {
  constexpr size_t kMostProcesses = 64;
  Activity activity = Activity::kIdle;
  std::vector<pid_t> tree = {pid};
  for (size_t next = 0; next < std::min(tree.size(), kMostProcesses); ++next) {
    for (const std::string& id : threads_of(tree[next])) {
      const std::string thread = fmt::format("/proc/{}/task/{}", tree[next], id);
      const std::string stat = read_kernel_file(thread + "/stat");
      const std::string_view state =
          std::string_view(stat).substr(std::min(stat.rfind(')'), stat.size()));
      if (state.starts_with(") R") || state.starts_with(") D")) {
        // A helper thread may be busy for ever.
        if (id == std::to_string(tree[next]) && activity != Activity::kReading)
          return Activity::kBusy;
      } else if (waits_for_input(thread)) {
        activity = Activity::kReading;
      }
      std::istringstream children(read_kernel_file(thread + "/children"));
      for (pid_t child = 0; children >> child;) tree.push_back(child);
    }
  }
  return activity;
}

}  // namespace atmost
