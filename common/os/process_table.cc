#include "common/os/process_table.h"

#include <dirent.h>
#include <fmt/core.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <memory>

#include "common/error.h"
#include "common/os/file.h"

namespace atmost {
namespace {

std::optional<std::vector<pid_t>> numbered_entries(const std::string& path) {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
  if (!folder) return std::nullopt;
  std::vector<pid_t> numbers;
  while (const dirent* entry = ::readdir(folder.get())) {
    if (const pid_t number = std::atoi(entry->d_name); number > 0) numbers.push_back(number);
  }
  return numbers;
}

pid_t newest_pid() {
  const std::string load = read_kernel_file("/proc/loadavg");
  return std::atoi(load.c_str() + load.rfind(' ') + 1);
}

bool proc_has_our_pids() {
  std::array<char, 16> self{};
  return ::readlink("/proc/self", self.data(), self.size() - 1) > 0 &&
         std::atoi(self.data()) == ::getpid();
}

}  // namespace

// They are counted from the end of the name, which may hold anything.
std::vector<std::string> stat_fields(pid_t pid) {
  const std::string stat = read_kernel_file(fmt::format("/proc/{}/stat", pid));
  if (stat.empty()) return {};
  std::vector<std::string> fields(3);
  for (size_t space = stat.find(' ', stat.rfind(')')); space != std::string::npos;) {
    const size_t begin = space + 1;
    space = stat.find(' ', begin);
    fields.push_back(stat.substr(begin, space - begin));
  }
  return fields;
}

std::optional<Process> process_with(pid_t pid) {
  const std::vector<std::string> fields = stat_fields(pid);
  if (fields.size() <= 22) return std::nullopt;
  // A zombie with threads left is a process whose first thread has exited, and no more.
  return Process{.pid = pid,
                 .born_ticks = static_cast<uint32_t>(std::stoull(fields[22])),
                 .parent = std::stoi(fields[4]),
                 .group = std::stoi(fields[5]),
                 .session = std::stoi(fields[6]),
                 .exited = (fields[3] == "Z" || fields[3] == "X") && std::stoi(fields[20]) <= 1};
}

bool still_runs(const Process& process) {
  const std::optional<Process> present = process_with(process.pid);
  return present && !present->exited && present->born_ticks == process.born_ticks;
}

void send_signal(const Process& process, int number) {
  // Checked with the pidfd open: from then on the number cannot change its meaning.
  const Fd handle(static_cast<int>(::syscall(SYS_pidfd_open, process.pid, 0)));
  if (handle && still_runs(process)) {
    ::syscall(SYS_pidfd_send_signal, handle.get(), number, nullptr, 0);
  }
}

std::vector<pid_t> pids_in(const std::string& path) {
  const Fd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string text;
  std::array<char, 4096> piece;
  for (ssize_t got = 0; (got = ::read(file.get(), piece.data(), piece.size())) > 0;) {
    text.append(piece.data(), got);
  }
  std::vector<pid_t> pids;
  for (char *at = text.data(), *end = nullptr;; at = end) {
    const auto pid = static_cast<pid_t>(std::strtol(at, &end, 10));
    if (end == at) return pids;
    pids.push_back(pid);
  }
}

std::vector<pid_t> children_of(pid_t pid) {
  const std::string threads = fmt::format("/proc/{}/task", pid);
  std::vector<pid_t> children;
  for (const pid_t thread : numbered_entries(threads).value_or(std::vector<pid_t>())) {
    const std::vector<pid_t> its = pids_in(fmt::format("{}/{}/children", threads, thread));
    children.insert(children.end(), its.begin(), its.end());
  }
  return children;
}

void visit_every_pid(const std::function<void(pid_t)>& visit) {
  constexpr int kMostPasses = 100;
  constexpr pid_t kMostTriedOneByOne = 10'000;
  if (!proc_has_our_pids()) return;
  std::optional<pid_t> visited_up_to;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const pid_t newest = newest_pid();
    if (newest == visited_up_to) return;
    if (visited_up_to && newest > *visited_up_to && newest - *visited_up_to < kMostTriedOneByOne) {
      for (pid_t pid = *visited_up_to + 1; pid <= newest; ++pid) visit(pid);
    } else {
      const std::optional<std::vector<pid_t>> all = numbered_entries("/proc");
      if (!all) fail_errno("list", "/proc");
      for (const pid_t pid : *all) visit(pid);
    }
    visited_up_to = newest;
  }
}

}  // namespace atmost
