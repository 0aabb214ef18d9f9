#include "common/claim/shape.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/claim/shared_registers.h"
#include "common/error.h"

namespace atmost {
namespace {

// Super-jobs per worker at the first level, and how many each splits into at the next.
// docs/algorithms.md has the measurements behind it.
constexpr uint64_t kFanOut = 8;

// A worker that joins reads every log, so their length is bounded even where memory is not.
constexpr uint64_t kLongestLog = 32 * 1024;
constexpr uint64_t kAllLogsBytes = 44'000'000;

Shape plan_seats(uint64_t jobs, uint32_t seats) {
  ATMOST_CHECK(jobs >= 1 && jobs <= kMaxClaimJobs);
  ATMOST_CHECK(seats >= 1 && seats <= kMaxClaimSeats);
  return {.jobs = jobs, .logs = 1, .seats = seats, .workers = seats};
}

void add_level(Shape& shape, uint64_t at_most) {
  const uint64_t size = std::bit_floor(std::max<uint64_t>(at_most, 1));
  if (shape.levels > 0 && size >= shape.sizes[shape.levels - 1]) return;
  ATMOST_CHECK(shape.levels < kMaxLevels);
  shape.sizes[shape.levels++] = size;
}

}  // namespace

Shape plan_dispatch(uint64_t jobs, uint32_t expected_workers, uint32_t seats, bool ordered,
                    uint32_t max_attempts) {
  ATMOST_CHECK(!ordered || seats == 1);
  Shape shape = plan_seats(jobs, seats);
  shape.workers = std::clamp(expected_workers, 1U, seats);
  shape.beta = shape.workers;
  shape.max_attempts = std::clamp(max_attempts, 1U, kMaxClaimAttempts);
  shape.ordered = ordered ? 1 : 0;
  shape.logs = 2;
  const uint64_t chunks = kAllLogsBytes / (layout::kChunkBytes * shape.logs * seats);
  shape.log_capacity = std::min(kLongestLog, chunks * layout::kChunkWords);
  // A lone seat has nobody to compete with, and goes straight to the tail.
  if (seats == 1) return shape;
  for (uint64_t size = jobs / (kFanOut * shape.workers); size > 1; size /= kFanOut) {
    add_level(shape, size);
  }
  add_level(shape, 1);
  return shape;
}

Shape plan_kk(uint64_t jobs, uint32_t processes, uint64_t beta) {
  ATMOST_CHECK(beta >= processes);
  Shape shape = plan_seats(jobs, processes);
  shape.beta = beta;
  shape.log_capacity = jobs + 1;
  add_level(shape, 1);
  return shape;
}

Shape plan_iterative_kk(uint64_t jobs, uint32_t processes, uint32_t inverse_epsilon) {
  ATMOST_CHECK(inverse_epsilon >= 1 && inverse_epsilon + 2 <= kMaxLevels);
  Shape shape = plan_seats(jobs, processes);
  shape.beta = uint64_t{3} * processes * processes;
  const double m = processes;
  const double log_m = std::max(1.0, std::log2(m));
  const double log_n = std::max(1.0, std::log2(static_cast<double>(jobs)));
  for (uint32_t i = 0; i <= inverse_epsilon; ++i) {
    const double power = 1 - static_cast<double>(i) / inverse_epsilon;
    add_level(shape, static_cast<uint64_t>(std::pow(m, power) * log_n * std::pow(log_m, 1 + i)));
  }
  add_level(shape, 1);

  // One process may do everything. A level hands on fewer than beta + m of the super-jobs known
  // to whoever ended it; another process may know up to m more from each level before.
  shape.log_capacity = 1;
  uint64_t left = jobs;
  for (uint32_t level = 0; level < shape.levels; ++level) {
    shape.log_capacity += left / shape.sizes[level] + 1;
    left = std::min(left, shape.beta * shape.sizes[level] + 2 * shape.sizes[0] * processes);
  }
  return shape;
}

}  // namespace atmost
