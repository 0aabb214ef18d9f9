// A helper that sleeps until this process has died, and then ends the descendants of the children
// that it had in hand. The kernel can do that for a process group only.
//
// It is not the jobs' parent, which would put it on the path of every job: it learns of them
// through a page of shared memory. If it is killed too, their marks still show that they live.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

#include "common/os/file.h"
#include "common/os/process_group.h"

namespace atmost {

class Sentinel {
 public:
  // Where one child is written down.
  struct Post {
    // Safe between vfork and exec.
    void guard(const ProcessGroup& child, uint32_t its_cgroup);
    void vacate();

    std::atomic<bool> taken;
    std::atomic<bool> guarded;
    ProcessGroup group;
    uint32_t cgroup;
  };

  // One serves the whole process, for as long as anyone holds it.
  static std::shared_ptr<Sentinel> shared();
  Sentinel();
  Sentinel(const Sentinel&) = delete;
  ~Sentinel();

  // Starts the helper unless it is running. Null if all posts are taken.
  Post* take_post();
  // A post with another helper, named by its pidfd, to use first for as long as that lives.
  void borrow(Post* post, Fd its_helper) {
    borrowed_ = post;
    lender_ = std::move(its_helper);
  }

 private:
  static constexpr size_t kPosts = 128;

  void start();
  void stop();
  void end_children() const;

  std::mutex mutex_;
  Post* posts_;
  Fd lifeline_;  // the write end of a pipe, which the helper reads
  Fd helper_;    // a pidfd
  Post* borrowed_ = nullptr;
  Fd lender_;
};

}  // namespace atmost
