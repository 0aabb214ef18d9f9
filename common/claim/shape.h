// The constants that everyone who shares a set of registers must agree on: how many jobs and
// seats, and the size of a super-job at each level. A Shape is stored beside the registers, so it
// is trivially copyable and has no padding.
#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

namespace atmost {

inline constexpr uint64_t kMaxClaimJobs = 1'000'000'000'000;
inline constexpr uint32_t kMaxClaimSeats = 1024;
inline constexpr uint32_t kMaxClaimAttempts = 1'000'000;
inline constexpr uint32_t kMaxLevels = 15;

struct Shape {
  uint64_t jobs = 0;          // n; jobs are 0..n-1
  uint64_t beta = 0;          // a level ends when fewer super-jobs than this are free
  uint64_t log_capacity = 0;  // words in each log
  uint32_t logs = 0;          // per seat: `done`, and for the dispatcher `started`
  uint32_t seats = 0;         // seats are 0..seats-1
  uint32_t workers = 0;       // m, until a higher seat joins
  uint32_t max_attempts = 1;  // above 1, jobs run at least once
  uint32_t ordered = 0;
  uint32_t levels = 0;
  std::array<uint64_t, kMaxLevels> sizes{};  // jobs in a super-job, by level

  bool operator==(const Shape&) const = default;
};
static_assert(std::has_unique_object_representations_v<Shape> && sizeof(Shape) == 168);

// For the Dispatcher. `ordered` requires one seat. Any `expected_workers` is safe: it only tunes
// the levels. Attempts beyond kMaxClaimAttempts are not made.
Shape plan_dispatch(uint64_t jobs, uint32_t expected_workers, uint32_t seats, bool ordered,
                    uint32_t max_attempts);

// For KK(beta), beta >= processes.
Shape plan_kk(uint64_t jobs, uint32_t processes, uint64_t beta);

// For IterativeKK(epsilon) and WA_IterativeKK(epsilon). The paper's sizes are rounded down to
// powers of two so that they nest, and a level that would not shrink is dropped.
Shape plan_iterative_kk(uint64_t jobs, uint32_t processes, uint32_t inverse_epsilon);

}  // namespace atmost
