#include "common/os/crowd_sentinel.h"

#include <fmt/core.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <map>

#include "common/os/child.h"
#include "common/os/descendants.h"
#include "common/os/helper_process.h"
#include "common/os/job_cgroups.h"

namespace atmost {
namespace {

struct Enlistment {
  pid_t pid = 0;
  uint32_t member = 0;
};

Fd open_process(pid_t pid) { return Fd(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0))); }

// In a process of its own, so that one which will not die gives the others no time.
void end_job_at(const Sentinel::Post& post) {
  if (!post.guarded.load()) return;
  const pid_t pid = ::fork();
  if (pid <= 0) Descendants(post.group).end();
  if (pid == 0) ::_exit(0);
}

// Returns when all members are dead, or when it cannot watch one: its own end then tells them.
void watch_crowd(const Fd& roll, const Sentinel::Post* posts) {
  constexpr uint32_t kRoll = UINT32_MAX;
  const Fd events(::epoll_create1(EPOLL_CLOEXEC));
  const auto watch = [&](const Fd& fd, uint32_t name) {
    epoll_event event{.events = EPOLLIN | EPOLLONESHOT, .data = {.u32 = name}};
    return ::epoll_ctl(events.get(), EPOLL_CTL_ADD, fd.get(), &event) == 0 ||
           ::epoll_ctl(events.get(), EPOLL_CTL_MOD, fd.get(), &event) == 0;
  };
  std::map<uint32_t, Fd> alive;
  for (bool enlisting = watch(roll, kRoll); enlisting || !alive.empty();) {
    epoll_event event{};
    if (::epoll_wait(events.get(), &event, 1, -1) < 1) continue;
    if (const uint32_t member = event.data.u32; member != kRoll) {
      end_job_at(posts[member]);
      alive.erase(member);
      continue;
    }
    Enlistment news;
    enlisting = ::read(roll.get(), &news, sizeof news) == sizeof news && watch(roll, kRoll);
    if (!enlisting) continue;
    Fd process = open_process(news.pid);
    if (!process && errno == ESRCH) {
      end_job_at(posts[news.member]);
    } else if (watch(process, news.member)) {
      alive[news.member] = std::move(process);
    } else {
      return;
    }
  }
}

}  // namespace

CrowdSentinel::CrowdSentinel(size_t members) {
  constexpr size_t kSpareDescriptors = 32;
  rlimit files{};
  if (::getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_max < members + kSpareDescriptors)
    return;
  void* memory = ::mmap(nullptr, members * sizeof(Sentinel::Post), PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return;
  posts_ = static_cast<Sentinel::Post*>(memory);
  Pipe roll;
  Pipe ready;
  const pid_t pid = fork_helper("job-sentinel", fmt::format("for the workers of {}", ::getppid()),
                                {{roll.read_end.get(), ready.write_end.get()}, posts_}, [&] {
                                  files.rlim_cur = files.rlim_max;
                                  ::setrlimit(RLIMIT_NOFILE, &files);
                                  ::signal(SIGCHLD, SIG_IGN);
                                  ready.write_end.reset();
                                  watch_crowd(roll.read_end, posts_);
                                });
  if (pid < 0) return;
  helper_ = open_process(pid);
  roll_ = std::move(roll.write_end);
  // Until then it would die with our group.
  ready.write_end.reset();
  for (char byte = 0; ::read(ready.read_end.get(), &byte, 1) < 0 && errno == EINTR;) {
  }
}

void CrowdSentinel::enlist(size_t member) {
  const Fd roll = std::move(roll_);
  const Enlistment news{::getpid(), static_cast<uint32_t>(member)};
  // A worker's cgroups are tidied by a sentinel that knows them.
  if (!helper_ || job_cgroups::in_use() || ::write(roll.get(), &news, sizeof news) < 0) return;
  Sentinel::shared()->borrow(&posts_[member], std::move(helper_));
}

}  // namespace atmost
