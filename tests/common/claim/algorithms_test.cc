// The public API, with forked processes that count their effects in memory of their own.
#include "worker/include/atmost/algorithms.h"

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>

#include "tests/common/claim/mapping.h"

namespace atmost {
namespace {

constexpr uint64_t kJobs = 200'000;
constexpr unsigned kProcesses = 4;

struct Effects {
  uint64_t never;
  uint64_t twice;
};

// The first `doomed` processes SIGKILL themselves just before their hundredth job.
Effects run_forked(const Algorithm& algorithm, unsigned doomed) {
  const TestMapping memory(algorithm.memory_bytes());
  const TestMapping counters(kJobs * sizeof(uint32_t));
  auto* runs = counters.data<uint32_t>();
  std::vector<pid_t> children;
  for (unsigned p = 0; p < kProcesses; ++p) {
    children.push_back(fork());
    if (children.back() < 0) fail_errno("fork", "a test process");
    if (children.back() > 0) continue;
    unsigned seen = 0;
    algorithm.run(memory.data(), memory.bytes(), p, [&](uint64_t job) {
      if (p < doomed && ++seen == 100) raise(SIGKILL);
      ++std::atomic_ref(runs[job]);
    });
    _exit(0);
  }
  for (unsigned p = 0; p < kProcesses; ++p) {
    int status = 0;
    EXPECT_EQ(waitpid(children[p], &status, 0), children[p]);
    EXPECT_TRUE(status == 0 || (p < doomed && WTERMSIG(status) == SIGKILL)) << status;
  }
  const auto count = [&](auto is) -> uint64_t { return std::count_if(runs, runs + kJobs, is); };
  return {count([](uint32_t n) { return n == 0; }), count([](uint32_t n) { return n > 1; })};
}

TEST(Algorithms, KkLosesAtMostBetaPlusMMinusTwo) {
  for (const unsigned doomed : {0U, kProcesses - 1}) {
    const Effects effects = run_forked(Algorithm::kk(kJobs, kProcesses, kProcesses), doomed);
    EXPECT_EQ(effects.twice, 0);
    EXPECT_LE(effects.never, 2 * kProcesses - 2);
  }
}

TEST(Algorithms, IterativeKkLosesAtMostMSquaredLogNLogM) {
  for (const unsigned doomed : {0U, kProcesses - 1}) {
    const Effects effects = run_forked(Algorithm::iterative_kk(kJobs, kProcesses), doomed);
    EXPECT_EQ(effects.twice, 0);
    EXPECT_LE(effects.never, 2 * (kProcesses * kProcesses * 18 * 2));
  }
}

TEST(Algorithms, WriteAllLosesNothing) {
  for (const unsigned doomed : {0U, kProcesses - 1}) {
    EXPECT_EQ(run_forked(Algorithm::write_all(kJobs, kProcesses, 2), doomed).never, 0);
  }
}

TEST(Algorithms, BadParametersAreRefused) {
  EXPECT_THROW(Algorithm::kk(0, 2, 2), Error);
  EXPECT_THROW(Algorithm::kk(10, 3, 2), Error);
  EXPECT_THROW(Algorithm::iterative_kk(10, 0), Error);
  EXPECT_THROW(Algorithm::iterative_kk(10, 1025), Error);
  EXPECT_THROW(Algorithm::write_all(10, 2, 0), Error);
  EXPECT_THROW(Algorithm::write_all(10, 2, 14), Error);
}

TEST(Algorithms, MisuseOfTheMemoryIsRefused) {
  const Algorithm algorithm = Algorithm::kk(10, 2, 2);
  const TestMapping memory(algorithm.memory_bytes() + 128);
  const auto nothing = [](uint64_t) {};
  EXPECT_THROW(algorithm.run(memory.data(), 100, 0, nothing), Error);
  EXPECT_THROW(algorithm.run(memory.data() + 8, memory.bytes() - 8, 0, nothing), Error);
  EXPECT_THROW(algorithm.run(memory.data(), memory.bytes(), 2, nothing), Error);
  EXPECT_EQ(algorithm.run(memory.data(), memory.bytes(), 0, nothing), 9);
  EXPECT_THROW(algorithm.run(memory.data(), memory.bytes(), 0, nothing), Error);
  EXPECT_THROW(Algorithm::kk(11, 2, 2).run(memory.data(), memory.bytes(), 1, nothing), Error);
}

}  // namespace
}  // namespace atmost
