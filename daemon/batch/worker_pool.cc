#include "daemon/batch/worker_pool.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>

#include "common/error.h"
#include "common/text.h"
#include "config/job/invocation.h"

namespace atmost {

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
  std::vector<char*> argv;
  for (std::string& word : words_) argv.push_back(word.data());
  argv.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // Standard output is for the run's result alone.
  ::posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  int error = 0;
  for (pid_t pid = 0; pids_.size() < count && error == 0;) {
    error = ::posix_spawn(&pid, argv[0], &actions, nullptr, argv.data(), environ);
    if (error == 0) pids_.insert(pid);
  }
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    fail("cannot start worker {} of {}, {}: {}; ask for fewer with -j, or raise `ulimit -u`",
         pids_.size() + 1, count, printable(words_[0]), std::generic_category().message(error));
  }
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
