// Every process that a job has started: those in its group, those with its mark, those in its
// cgroup if it has one, and the children of all these.
//
// They are looked for only when a job must be ended, so one that ends by itself pays nothing.
//
// One that cannot be ended may have lost the mark too, as under sudo, and then nobody else could
// find it once its parent is dead. So a witness stays behind: a process that bears the mark plus
// one, is never signalled, and exits when the last descendant has.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "common/os/process_group.h"
#include "common/os/process_table.h"

namespace atmost {

class Descendants {
 public:
  // `cgroup` is a folder in which only the job's processes are, and perhaps the caller.
  explicit Descendants(const ProcessGroup& group, std::string cgroup = "");
  // Leaves out those that have left the group.
  static Descendants within(const ProcessGroup& group);

  bool alive();
  // Those that alive() has found; else the witness.
  std::vector<pid_t> pids() const;

  // SIGTERM to each. The group is signalled by number, so its leader must be an unreaped child.
  void terminate();
  // SIGKILL to each that there is now.
  void kill();
  // SIGKILL until all are gone. False if that has not happened within some seconds.
  bool end();

 private:
  enum class Role { kStranger, kMember, kWitness };

  void search();
  Role role_of(pid_t pid, bool group_is_ours) const;
  void add_cgroup();
  void add_children();
  std::vector<Process> parents_first() const;
  bool any_out_of_reach() const;
  void leave_witness();

  ProcessGroup group_;
  std::string cgroup_;
  uint64_t mark_;
  bool only_group_ = false;
  // Kept from one search to the next, since a child may outlive all that ties it to the job.
  std::map<pid_t, Process> members_;
  pid_t witness_ = 0;
};

// One look at every process, which rules out most of many jobs far sooner than a search for each.
// It holds for jobs that had begun by then: one with no process left can get none.
class Census {
 public:
  Census();
  bool may_have_descendants(const ProcessGroup& group) const;

 private:
  std::set<pid_t> groups_;
  std::set<uint64_t> marks_;
};

}  // namespace atmost
