// The worker processes of one `atmost run`. They stay in its process group, so that the terminal
// treats them as one job, and each is told by the kernel to finish up if the run dies.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <set>
#include <string>
#include <vector>

#include "common/record/state_dir.h"

namespace atmost {

// `program` if given, else the atmost-worker beside this program or on PATH. Refuses if it is
// missing.
std::string find_worker_program(const std::string& program);

class WorkerPool {
 public:
  WorkerPool(std::string program, const StateDir& dir, const BatchDir& batch);
  WorkerPool(const WorkerPool&) = delete;
  // Workers that are left finish the job in hand.
  ~WorkerPool() { signal_all(SIGTERM); }

  size_t size() const { return pids_.size(); }
  bool includes(pid_t pid) const { return pids_.contains(pid); }
  void grow_to(size_t count);
  void signal_all(int number) const;

  struct Exits {
    size_t crashed = 0;    // exited with work left to do, and were not killed
    bool gave_up = false;  // one has said what is wrong, and another would fare no better
  };
  // Collects those that have exited, without waiting.
  Exits reap();

 private:
  // One worker, which makes so many more of itself. Returns an error number, or 0.
  int start(size_t copies);

  std::vector<std::string> words_;
  std::set<pid_t> pids_;
  std::set<pid_t> crowd_;  // those of them that leave when they have done their part of a round
};

}  // namespace atmost
