// What the bare loops and the peers' clients share: several processes that do jobs and count them.
// They use none of atmost's code, so that a change to it cannot move a baseline.
#pragma once

#include <err.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <new>
#include <string>

namespace atmost::bench {

inline void require(bool condition, const char* what) {
  if (!condition) ::errx(1, "failed: %s", what);
}

// Seen by every process forked later.
inline std::atomic<uint64_t>& shared_counter() {
  void* page = ::mmap(nullptr, sizeof(std::atomic<uint64_t>), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  require(page != MAP_FAILED, "mmap");
  return *new (page) std::atomic<uint64_t>(0);
}

inline pid_t spawn(char* const* argv, const posix_spawn_file_actions_t* actions = nullptr) {
  pid_t pid = 0;
  require(::posix_spawn(&pid, argv[0], actions, nullptr, argv, environ) == 0, argv[0]);
  return pid;
}

inline void await_success(pid_t pid) {
  int status = 0;
  require(::waitpid(pid, &status, 0) > 0 && status == 0, "a child process");
}

// Runs `work(member)` in `size` processes, and prints the sum of the jobs that they say they did.
inline void run_team(uint64_t size, const std::function<uint64_t(uint64_t)>& work) {
  std::atomic<uint64_t>& total = shared_counter();
  for (uint64_t member = 0; member < size; ++member) {
    const pid_t pid = ::fork();
    require(pid >= 0, "fork");
    if (pid == 0) {
      total += work(member);
      ::_exit(0);
    }
  }
  for (uint64_t member = 0; member < size; ++member) await_success(-1);
  std::puts(std::to_string(total.load()).c_str());
}

// The line that atmost sends to a handler for row `n` of a `count`, without its newline.
inline std::string payload(uint64_t n) {
  const std::string digits = std::to_string(n);
  return R"({"key":")" + digits + R"(","attempt":1,"row":{"n":")" + digits +
         R"("},"idempotency_key":"00000000-0000-5000-8000-000000000000"})";
}

// For the clients that can claim several at once.
inline uint64_t jobs_a_claim = 1;

// The main function of a peer's client. Each process makes its own connection.
int client_main(int argc, char** argv, auto connect, auto fill, auto drain) {
  require(argc >= 4, "usage: ADDRESS (fill JOBS | drain WORKERS [JOBS_A_CLAIM])");
  if (argc == 5) jobs_a_claim = std::stoull(argv[4]);
  const uint64_t number = std::stoull(argv[3]);
  if (std::string(argv[2]) == "fill") {
    fill(connect(argv[1]), number);
  } else {
    run_team(number, [&](uint64_t /*member*/) { return drain(connect(argv[1])); });
  }
  return 0;
}

}  // namespace atmost::bench
