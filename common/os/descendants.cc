#include "common/os/descendants.h"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "common/clock.h"
#include "common/os/helper_process.h"
#include "common/os/job_cgroups.h"
#include "common/os/job_mark.h"

namespace atmost {

Descendants::Descendants(const ProcessGroup& group, std::string cgroup)
    : group_(group), cgroup_(std::move(cgroup)), mark_(mark_of(group)) {}

Descendants Descendants::within(const ProcessGroup& group) {
  Descendants some(group);
  some.only_group_ = true;
  return some;
}

Descendants::Role Descendants::role_of(pid_t pid, bool group_is_ours) const {
  const pid_t group = ::getpgid(pid);
  if (group <= 0) return Role::kStranger;  // gone, or the kernel's
  if (group_is_ours && group == group_.leader && ::getsid(pid) == group_.session) {
    return Role::kMember;
  }
  if (only_group_) return Role::kStranger;
  const auto [own, outer] = marks_on(pid);
  if (own == mark_ + 1 || outer == mark_ + 1) return Role::kWitness;
  return own == mark_ || outer == mark_ ? Role::kMember : Role::kStranger;
}

void Descendants::search() {
  if (group_.leader <= 0) return;
  std::erase_if(members_, [](const auto& known) { return !still_runs(known.second); });
  witness_ = 0;
  // A number is reused only once its old group is empty.
  const std::optional<Process> leader = process_with(group_.leader);
  const bool ours = !leader || static_cast<int32_t>(leader->born_ticks - group_.born_ticks) <= 0;
  visit_every_pid([&](pid_t pid) {
    const Role role = role_of(pid, ours);
    if (role == Role::kStranger || pid == ::getpid()) return;
    // Asked again, so that the role and the time of birth are of one process.
    const std::optional<Process> process = process_with(pid);
    if (!process || process->exited || role_of(pid, ours) == Role::kStranger) return;
    if (role == Role::kWitness) witness_ = pid;
    if (role == Role::kMember) members_[pid] = *process;
  });
  if (!cgroup_.empty()) add_cgroup();
  if (!only_group_) add_children();
}

void Descendants::add_cgroup() {
  for (const pid_t pid : pids_in(cgroup_ + "/cgroup.procs")) {
    if (pid == ::getpid() || role_of(pid, false) == Role::kWitness) continue;
    const std::optional<Process> process = process_with(pid);
    if (process && !process->exited && job_cgroups::holds(cgroup_, pid)) members_[pid] = *process;
  }
}

void Descendants::add_children() {
  for (std::vector<Process> parents = parents_first(); !parents.empty();) {
    const Process parent = parents.back();
    parents.pop_back();
    for (const pid_t pid : children_of(parent.pid)) {
      if (pid == ::getpid() || members_.contains(pid)) continue;
      const std::optional<Process> child = process_with(pid);
      if (!child || child->exited || child->parent != parent.pid || !still_runs(parent)) continue;
      members_[pid] = *child;
      parents.push_back(*child);
    }
  }
}

// A script that outlived its child would go on to its next line, or report that death as a verdict.
std::vector<Process> Descendants::parents_first() const {
  std::vector<Process> all;
  all.reserve(members_.size());
  for (const auto& [pid, process] : members_) all.push_back(process);
  std::ranges::stable_sort(all, {}, [&](const Process& process) {
    return std::pair(process.pid != group_.leader, process.born_ticks);
  });
  return all;
}

bool Descendants::alive() {
  if (std::ranges::any_of(members_, [](const auto& known) { return still_runs(known.second); })) {
    return true;
  }
  search();
  return !members_.empty() || witness_ != 0;
}

std::vector<pid_t> Descendants::pids() const {
  std::vector<pid_t> all;
  for (const Process& process : parents_first()) all.push_back(process.pid);
  if (all.empty() && witness_ != 0) all.push_back(witness_);
  return all;
}

bool Descendants::any_out_of_reach() const {
  return std::ranges::any_of(
      members_, [](const auto& known) { return ::kill(known.first, 0) != 0 && errno == EPERM; });
}

void Descendants::terminate() {
  search();
  if (any_out_of_reach()) leave_witness();
  for (const int number : {SIGTERM, SIGCONT}) {
    ::kill(-group_.leader, number);
    for (const Process& process : parents_first()) {
      if (process.group != group_.leader) send_signal(process, number);
    }
  }
}

void Descendants::kill() {
  search();
  const bool out_of_reach = any_out_of_reach();
  if (out_of_reach) leave_witness();
  // All are stopped first, so that none acts on the death of another.
  const std::vector<Process> all = parents_first();
  for (const int number : {SIGSTOP, SIGKILL}) {
    for (const Process& process : all) send_signal(process, number);
  }
  if (out_of_reach && !cgroup_.empty()) job_cgroups::kill_all(cgroup_);
}

bool Descendants::end() {
  const Instant deadline = now() + 5s;
  for (Duration pause = 1ms; now() < deadline; pause = std::min<Duration>(pause * 2, 200ms)) {
    kill();
    if (members_.empty() && witness_ == 0) return true;
    nap(pause);
  }
  leave_witness();
  return !alive();
}

void Descendants::leave_witness() {
  if (witness_ != 0 || only_group_ || members_.empty()) return;
  const pid_t go_between = fork_helper(
      "job-witness", fmt::format("waits for process {}", members_.begin()->first), {}, [&] {
        take_mark(mark_ + 1);
        if (::fork() != 0) return;
        cgroup_.clear();  // the worker may be in it
        for (search(); !members_.empty(); search()) nap(200ms);
      });
  while (go_between > 0 && ::waitpid(go_between, nullptr, 0) < 0 && errno == EINTR) {
  }
}

Census::Census() {
  visit_every_pid([&](pid_t pid) {
    const pid_t group = ::getpgid(pid);
    if (group <= 0) return;
    groups_.insert(group);
    for (const uint64_t mark : marks_on(pid)) marks_.insert(mark);
  });
}

bool Census::may_have_descendants(const ProcessGroup& group) const {
  const uint64_t mark = mark_of(group);
  return groups_.contains(group.leader) || marks_.contains(mark) || marks_.contains(mark + 1);
}

}  // namespace atmost
