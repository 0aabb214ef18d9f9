#include "common/os/sentinel.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <span>

#include "common/error.h"
#include "common/os/child.h"
#include "common/os/descendants.h"
#include "common/os/helper_process.h"
#include "common/os/job_cgroups.h"

namespace atmost {
namespace {

void wait_until_closed(const Fd& read_end) {
  char byte = 0;
  for (ssize_t got = 1; got > 0 || (got < 0 && errno == EINTR);) {
    got = ::read(read_end.get(), &byte, 1);
  }
}

}  // namespace

void Sentinel::Post::guard(const ProcessGroup& child, uint32_t its_cgroup) {
  group = child;
  cgroup = its_cgroup;
  guarded.store(true);
}

void Sentinel::Post::vacate() {
  guarded.store(false);
  taken.store(false);
}

std::shared_ptr<Sentinel> Sentinel::shared() {
  static std::mutex mutex;
  static std::weak_ptr<Sentinel> held;
  const std::lock_guard lock(mutex);
  std::shared_ptr<Sentinel> sentinel = held.lock();
  if (!sentinel) held = sentinel = std::make_shared<Sentinel>();
  return sentinel;
}

Sentinel::Sentinel()
    : posts_(static_cast<Post*>(::mmap(nullptr, kPosts * sizeof(Post), PROT_READ | PROT_WRITE,
                                       MAP_SHARED | MAP_ANONYMOUS, -1, 0))) {
  if (posts_ == MAP_FAILED) fail_errno("map", "the list of running jobs");
}

Sentinel::~Sentinel() {
  stop();
  ::munmap(posts_, kPosts * sizeof(Post));
}

Sentinel::Post* Sentinel::take_post() {
  const std::lock_guard lock(mutex_);
  const auto lives = [](const Fd& helper) {
    pollfd exit{.fd = helper.get(), .events = POLLIN};
    return helper && ::poll(&exit, 1, 0) <= 0;
  };
  if (lives(lender_) && !borrowed_->taken.exchange(true)) return borrowed_;
  if (!lives(helper_)) start();
  for (Post& post : std::span(posts_, kPosts)) {
    if (!post.taken.exchange(true)) return &post;
  }
  return nullptr;
}

// If no process can be made, the job's own start will say so.
void Sentinel::start() {
  stop();
  Pipe lifeline;
  Pipe ready;
  const pid_t pid = fork_helper("job-sentinel", fmt::format("for {}", ::getpid()),
                                {{lifeline.read_end.get(), ready.write_end.get()}, posts_}, [&] {
                                  ready.write_end.reset();
                                  wait_until_closed(lifeline.read_end);
                                  end_children();
                                });
  if (pid < 0) return;
  helper_.reset(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  lifeline_ = std::move(lifeline.write_end);
  // Until then it holds our locks, and would die with our group.
  ready.write_end.reset();
  wait_until_closed(ready.read_end);
}

void Sentinel::stop() {
  if (!helper_) return;
  ::syscall(SYS_pidfd_send_signal, helper_.get(), SIGKILL, nullptr, 0);
  siginfo_t info{};
  while (::waitid(P_PIDFD, helper_.get(), &info, WEXITED) != 0 && errno == EINTR) {
  }
  helper_.reset();
  lifeline_.reset();
}

void Sentinel::end_children() const {
  std::vector<Descendants> jobs;
  for (const Post& post : std::span(posts_, kPosts)) {
    if (post.guarded.load()) jobs.emplace_back(post.group, job_cgroups::folder_of(post.cgroup));
  }
  // One that will not die must not give the others time.
  for (Descendants& job : jobs) job.kill();
  for (Descendants& job : jobs) job.end();
  job_cgroups::leave();
}

}  // namespace atmost
