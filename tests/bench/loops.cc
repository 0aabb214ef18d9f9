// The least that each of atmost's paths could cost: the same jobs with no record of them.
// Usage: bench-loops KIND WORKERS JOBS [PROGRAM]
#include <fcntl.h>

#include <array>
#include <string_view>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

uint64_t spawn_each(uint64_t jobs, char* const* argv) {
  for (uint64_t job = 0; job < jobs; ++job) await_success(spawn(argv));
  return jobs;
}

// The cheapest durable record: a small write into zeroed space, synced while the job runs.
uint64_t spawn_and_sync_each(uint64_t jobs, char* const* argv, uint64_t member) {
  constexpr ssize_t kRecordBytes = 64;
  const std::string path = "journal-" + std::to_string(member);
  const int file = ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  const std::string zeros(jobs * kRecordBytes, '\0');
  require(::write(file, zeros.data(), zeros.size()) == std::ssize(zeros), "zeroing a journal");
  require(::fsync(file) == 0, "fsync");
  const std::string record(kRecordBytes, 'x');
  for (uint64_t job = 0; job < jobs; ++job) {
    const pid_t pid = spawn(argv);
    require(::pwrite(file, record.data(), kRecordBytes, job * kRecordBytes) == kRecordBytes &&
                ::fdatasync(file) == 0,
            "syncing a record");
    await_success(pid);
  }
  return jobs;
}

uint64_t round_trips(uint64_t jobs, char* const* argv) {
  std::array<int, 2> requests{};
  std::array<int, 2> answers{};
  require(::pipe2(requests.data(), O_CLOEXEC) == 0 && ::pipe2(answers.data(), O_CLOEXEC) == 0,
          "pipe");
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, requests[0], STDIN_FILENO);
  ::posix_spawn_file_actions_adddup2(&actions, answers[1], STDOUT_FILENO);
  const pid_t pid = spawn(argv, &actions);
  ::close(answers[1]);
  const std::string request = payload(jobs) + "\n";
  std::array<char, 256> answer{};
  for (uint64_t job = 0; job < jobs; ++job) {
    require(::write(requests[1], request.data(), request.size()) == std::ssize(request) &&
                ::read(answers[0], answer.data(), answer.size()) > 0,
            "a round trip");
  }
  ::close(requests[1]);
  await_success(pid);
  return jobs;
}

// Called through a pointer, as a registered function is, so that the loop is not optimised away.
bool (*volatile const kEmptyJob)(uint64_t) = [](uint64_t /*n*/) { return true; };

uint64_t call_each(uint64_t jobs) {
  uint64_t done = 0;
  for (uint64_t job = 0; job < jobs; ++job) done += kEmptyJob(job) ? 1 : 0;
  return done;
}

uint64_t call_by_counter(uint64_t jobs, std::atomic<uint64_t>& next) {
  uint64_t done = 0;
  for (uint64_t job = next++; job < jobs; job = next++) done += kEmptyJob(job) ? 1 : 0;
  return done;
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  require(argc >= 4, "usage: (spawn|spawn-sync|pipe|counter|calls) WORKERS JOBS [PROGRAM]");
  const std::string_view kind = argv[1];
  const uint64_t workers = std::stoull(argv[2]);
  const uint64_t jobs = std::stoull(argv[3]);
  std::atomic<uint64_t>& next = shared_counter();
  run_team(workers, [&](uint64_t member) {
    const uint64_t share = (jobs + member) / workers;
    if (kind == "spawn") return spawn_each(share, argv + 4);
    if (kind == "spawn-sync") return spawn_and_sync_each(share, argv + 4, member);
    if (kind == "pipe") return round_trips(share, argv + 4);
    if (kind == "counter") return call_by_counter(jobs, next);
    require(kind == "calls", "unknown kind of loop");
    return call_each(share);
  });
}
