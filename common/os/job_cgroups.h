// Keeps each job in a cgroup with nothing else but its worker, where one is delegated to us. No
// descendant leaves a cgroup by accident, and the kernel will end those of another user in it.
//
// Moving a process takes milliseconds, and systemd's RestrictNamespaces= forbids clone3, which
// could start one in place. So it is the worker that moves, and only when an earlier job has left
// something behind; its jobs are born where it is. Only for a process with one thread that starts
// jobs.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>

namespace atmost::job_cgroups {

// Until this is called, and if this process's cgroup is not delegated, the others do nothing.
void adopt();
bool in_use();
// Goes back, and removes the cgroups that are empty. A forked helper may do that for its parent.
void leave();

// Makes sure that this process is alone in a cgroup. Returns its number, or 0 for none.
uint32_t be_alone();
// Empty for 0.
std::string folder_of(uint32_t number);

bool holds(const std::string& folder, pid_t pid);
// Spares the caller. Needs Linux 5.14.
void kill_all(const std::string& folder);

}  // namespace atmost::job_cgroups
