#include "common/os/helper_process.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <exception>
#include <fstream>
#include <sstream>

#include "common/os/file.h"

namespace atmost {
namespace {

// Or whoever counts or kills workers by name would take this process for one.
void retitle(const char* name, const std::string& purpose) {
  ::prctl(PR_SET_NAME, name);
  // The arguments lie in a row, from the first on, unless a loader has put its own in front.
  const std::string shown = read_kernel_file("/proc/self/cmdline");
  if (shown.empty() || std::strcmp(shown.c_str(), program_invocation_name) != 0) return;
  std::memset(program_invocation_name, 0, shown.size());
  (name + (" " + purpose)).copy(program_invocation_name, shown.size() - 1);
}

void close_between(unsigned first, unsigned last) {
  if (::close_range(first, last, 0) == 0) return;
  // Before Linux 5.9, or under a filter that does not know the call.
  for (const std::string& name : list_folder("/proc/self/fd")) {
    const auto fd = static_cast<unsigned>(std::stoul(name));
    if (fd >= first && fd <= last) ::close(static_cast<int>(fd));
  }
}

void close_all_but(std::vector<int> kept) {
  std::ranges::sort(kept);
  int first = 0;
  for (const int fd : kept) {
    if (fd > first) close_between(first, fd - 1);
    first = fd + 1;
  }
  close_between(first, ~0U);
}

// A mapping keeps its file open. MADV_DONTFORK would also take it from a user's function that
// forks.
void unshare_memory_but(const void* kept) {
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    std::istringstream fields(line);
    void* begin = nullptr;
    void* end = nullptr;
    char dash = 0;
    std::string access;
    if (fields >> begin >> dash >> end >> access && access.ends_with('s') && begin != kept) {
      ::munmap(begin, static_cast<char*>(end) - static_cast<char*>(begin));
    }
  }
}

}  // namespace

pid_t fork_helper(const char* name, const std::string& purpose, const Inheritance& kept,
                  const std::function<void()>& body) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &before);
  const pid_t pid = ::fork();
  if (pid != 0) {
    ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
    return pid;
  }
  try {
    close_all_but(kept.descriptors);
    unshare_memory_but(kept.shared_memory);
    ::setsid();
    [[maybe_unused]] const int moved = ::chdir("/");
    retitle(name, purpose);
    body();
  } catch (const std::exception&) {
    ::_exit(1);  // it has nowhere to complain, and must not return into its parent's code
  }
  ::_exit(0);
}

}  // namespace atmost
