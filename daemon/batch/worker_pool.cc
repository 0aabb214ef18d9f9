#include "daemon/batch/worker_pool.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "common/error.h"
#include "common/os/child.h"
#include "common/os/siblings.h"
#include "common/record/seats_file.h"
#include "common/text.h"
#include "config/job/invocation.h"

namespace atmost {
namespace {

bool is_own_child(pid_t pid) {
  siginfo_t info{};
  return ::waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

}  // namespace

std::string find_worker_program(const std::string& program) {
  const char* path = std::getenv("PATH");
  std::string search = path != nullptr ? path : "/usr/bin";
  if (program.empty())
    search = std::filesystem::read_symlink("/proc/self/exe").parent_path().string() + ":" + search;
  const std::string name = program.empty() ? "atmost-worker" : program;
  const std::optional<std::string> found =
      find_program(name, std::filesystem::current_path(), search);
  if (!found) refuse("cannot find the worker program {}, or it is not executable", printable(name));
  return *found;
}

WorkerPool::WorkerPool(std::string program, const StateDir& dir, const BatchDir& batch)
    : words_{std::move(program),
             "--state-dir",
             dir.path(),
             "--batch-id",
             batch.id(),
             "--parent",
             std::to_string(::getpid())} {}

void WorkerPool::grow_to(size_t count) {
  // A user's own program may have threads, or state that must not be copied.
  const bool can_copy = words_[0].ends_with("/atmost-worker");
  constexpr size_t kWorthCopying = 8;
  while (pids_.size() < count) {
    const size_t copies = std::min<size_t>(count - pids_.size() - 1, kMaxSeats);
    const int error = start(can_copy && copies >= kWorthCopying ? copies : 0);
    if (error == 0) continue;
    fail("cannot start worker {} of {}, {}: {}; ask for fewer with -j, or raise `ulimit -u`",
         pids_.size() + 1, count, printable(words_[0]), std::generic_category().message(error));
  }
}

int WorkerPool::start(size_t copies) {
  std::vector<std::string> words = words_;
  std::optional<Pipe> pipe;
  if (copies > 0) {
    words.insert(words.end(), {"--copies", std::to_string(copies)});
    make_nonblocking(pipe.emplace().read_end);
  }
  std::vector<char*> argv(words.size() + 1);
  std::transform(words.begin(), words.end(), argv.begin(), [](auto& word) { return word.data(); });
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // Standard output is for the run's result alone.
  ::posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  if (pipe) ::posix_spawn_file_actions_adddup2(&actions, pipe->write_end.get(), kSiblingPipeFd);
  pid_t pid = 0;
  const int error = ::posix_spawn(&pid, argv[0], &actions, nullptr, argv.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return error;
  pids_.insert(pid);
  if (!pipe) return 0;
  pipe->write_end.reset();
  for (const pid_t sibling : await_siblings(pipe->read_end.get())) {
    // Behind a wrapper script they are its children, whose exits we would never see.
    if (!is_own_child(sibling)) continue;
    pids_.insert(sibling);
    crowd_.insert({pid, sibling});
  }
  return 0;
}

// A child's pid stays ours until we have reaped it.
void WorkerPool::signal_all(int number) const {
  for (const pid_t pid : pids_) ::kill(pid, number);
}

WorkerPool::Exits WorkerPool::reap() {
  Exits exits;
  int status = 0;
  for (pid_t pid = 0; (pid = ::waitpid(-1, &status, WNOHANG)) > 0;) {
    if (pids_.erase(pid) == 0) continue;
    const int code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    if (crowd_.erase(pid) > 0 && code == 0) continue;
    if (code == static_cast<int>(Fault::kRefused) || code == static_cast<int>(Fault::kUnusable)) {
      exits.gave_up = true;
    } else if (!(WIFSIGNALED(status) &&
                 (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == SIGTERM))) {
      ++exits.crashed;
    }
  }
  return exits;
}

}  // namespace atmost
