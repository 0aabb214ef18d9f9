// The three algorithms of Kentros and Kiayias, "Solving the At-Most-Once Problem with Nearly
// Optimal Effectiveness", as published, for processes or threads that share memory which you
// provide. They are wait-free: no process waits for another, so any of them may die or stop.
//
// They keep no journal and recover nothing, and the first two leave some jobs undone even when
// nobody dies. To have every job run, use a batch. docs/algorithms.md has the figures.
//
//   const auto algorithm = atmost::Algorithm::iterative_kk(1'000'000, 4);
//   void* memory = mmap(nullptr, algorithm.memory_bytes(), PROT_READ | PROT_WRITE,
//                       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
//   // then, in process p of 0..3:
//   algorithm.run(memory, algorithm.memory_bytes(), p, [](std::uint64_t job) { ... });
//
// Bad arguments throw an exception derived from std::runtime_error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

namespace atmost {

// Jobs are 0..jobs-1, from 1 to 10^12 of them. Processes are 0..processes-1, at most 1024.
class __attribute__((visibility("default"))) Algorithm {
 public:
  static constexpr unsigned kDefaultInverseEpsilon = 1;

  // KK(beta): each job at most once, and at most beta + processes - 2 of them never.
  // Requires beta >= processes. Takes one word of memory per job and process.
  static Algorithm kk(std::uint64_t jobs, unsigned processes, std::uint64_t beta);

  // IterativeKK(1 / inverse_epsilon): each job at most once, O(m^2 log n log m) of them never,
  // and constant work per job when there are many. inverse_epsilon is 1 to 13.
  static Algorithm iterative_kk(std::uint64_t jobs, unsigned processes,
                                unsigned inverse_epsilon = kDefaultInverseEpsilon);

  // WA_IterativeKK(1 / inverse_epsilon): each job AT LEAST once, if one run() returns.
  static Algorithm write_all(std::uint64_t jobs, unsigned processes,
                             unsigned inverse_epsilon = kDefaultInverseEpsilon);

  // Most of it is never touched unless one process does most of the jobs.
  std::size_t memory_bytes() const;

  // Plays one process until the algorithm ends, and returns how many jobs it performed.
  // `memory` is aligned to 128 bytes and was all zero before the first process began. A process
  // number can be used once: a second use, or memory in use by a different Algorithm, is refused.
  // An exception from `perform` passes through, and counts as the death of this process.
  std::uint64_t run(void* memory, std::size_t bytes, unsigned process,
                    const std::function<void(std::uint64_t job)>& perform) const;

 private:
  Algorithm(int variant, std::uint64_t jobs, unsigned processes, std::uint64_t parameter);

  int variant_;
  std::uint64_t jobs_;
  unsigned processes_;
  std::uint64_t parameter_;
};

}  // namespace atmost
