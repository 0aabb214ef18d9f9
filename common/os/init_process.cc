#include "common/os/init_process.h"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace atmost {
namespace {

[[noreturn]] void serve_as_init(pid_t program, const sigset_t& all) {
  for (;;) {
    siginfo_t info{};
    const int number = ::sigwaitinfo(&all, &info);
    // A terminal signals the whole group, except when it hangs up.
    const bool has_it_too = info.si_code == SI_KERNEL && number != SIGHUP;
    if (number > 0 && number != SIGCHLD && !has_it_too) ::kill(program, number);
    int status = 0;
    for (pid_t pid = 0; (pid = ::waitpid(-1, &status, WNOHANG)) > 0;) {
      if (pid == program) ::_exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
    }
  }
}

}  // namespace

void stand_in_for_init() {
  if (::getpid() != 1) return;
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &before);
  std::signal(SIGCHLD, SIG_DFL);
  if (const pid_t program = ::fork(); program > 0) serve_as_init(program, all);
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

}  // namespace atmost
