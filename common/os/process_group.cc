#include "common/os/process_group.h"

#include <fmt/core.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <ctime>
#include <optional>
#include <sstream>
#include <vector>

#include "common/os/file.h"

namespace atmost {
namespace {

struct ProcessFacts {
  bool exited = false;
  int32_t group = 0;
  int32_t session = 0;
  uint32_t born_ticks = 0;
};

// The fields are those of proc(5), counted from the end of the name, which may hold anything.
std::optional<ProcessFacts> facts_of(pid_t pid) {
  const std::string stat = read_kernel_file(fmt::format("/proc/{}/stat", pid));
  std::istringstream text(stat.substr(std::min(stat.rfind(')'), stat.size())));
  std::vector<std::string> fields(2);
  for (std::string field; text >> field;) fields.push_back(field);
  if (fields.size() <= 22) return std::nullopt;
  // A zombie with threads left is a process whose first thread has exited, and no more.
  return ProcessFacts{
      .exited = (fields[3] == "Z" || fields[3] == "X") && std::stoi(fields[20]) <= 1,
      .group = std::stoi(fields[5]),
      .session = std::stoi(fields[6]),
      .born_ticks = static_cast<uint32_t>(std::stoull(fields[22]))};
}

bool is_member(pid_t pid, const ProcessGroup& group) {
  const std::optional<ProcessFacts> facts = facts_of(pid);
  return facts && !facts->exited && facts->group == group.leader && facts->session == group.session;
}

// The leader comes first, so that it cannot report a child's death as a verdict of its own.
std::vector<pid_t> members_of(const ProcessGroup& group) {
  if (group.leader <= 0 || (::kill(-group.leader, 0) != 0 && errno == ESRCH)) return {};
  // A number is reused only once its old group is empty.
  const std::optional<ProcessFacts> leader = facts_of(group.leader);
  if (leader && static_cast<int32_t>(leader->born_ticks - group.born_ticks) > 0) return {};
  std::vector<pid_t> members;
  for (const std::string& name : list_folder("/proc")) {
    const pid_t pid = std::atoi(name.c_str());
    if (pid <= 0 || ::getpgid(pid) != group.leader || !is_member(pid, group)) continue;
    members.insert(pid == group.leader ? members.begin() : members.end(), pid);
  }
  return members;
}

}  // namespace

uint32_t boot_ticks() {
  constexpr int64_t kTicksPerSecond = 100;  // USER_HZ
  timespec time{};
  ::clock_gettime(CLOCK_BOOTTIME, &time);
  return static_cast<uint32_t>(time.tv_sec * kTicksPerSecond +
                               time.tv_nsec / (1'000'000'000 / kTicksPerSecond));
}

bool group_alive(const ProcessGroup& group) { return !members_of(group).empty(); }

void kill_members(const ProcessGroup& group) {
  for (const pid_t pid : members_of(group)) {
    // Checked again with the pidfd open: from then on the number cannot change its meaning.
    const Fd handle(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
    if (handle && is_member(pid, group)) {
      ::syscall(SYS_pidfd_send_signal, handle.get(), SIGKILL, nullptr, 0);
    }
  }
}

}  // namespace atmost
