// The Dispatcher on real threads and real fences, for ThreadSanitizer. The counters are plain
// ints, so a job that starts twice is also a data race.
#include <algorithm>
#include <cstdio>
#include <thread>
#include <vector>

#include "common/claim/dispatcher.h"
#include "common/claim/shared_registers.h"

namespace atmost {
namespace {

void work(void* memory, const Shape& shape, uint32_t seat, std::vector<int>& runs) {
  Dispatcher worker(SharedRegisters(memory, shape), shape, seat);
  for (Claim claim = worker.next(); claim.kind != Claim::Kind::kDrained; claim = worker.next()) {
    ATMOST_CHECK(claim.kind != Claim::Kind::kFull);
    if (claim.kind == Claim::Kind::kWait) {
      std::this_thread::yield();
    } else if (shape.max_attempts > 1 && claim.attempt == 0 && claim.job % 5 == 0) {
      worker.abandon();
    } else {
      ++runs[claim.job];
      while (worker.next_adjacent()) ++runs[++claim.job];
      if (claim.job % 7 == 0) worker.leave();
    }
  }
  worker.leave();
}

bool each_runs_once(const Shape& shape) {
  std::vector<layout::SeatWords> memory(SharedRegisters::bytes(shape) / 256 + 1);
  std::vector<int> runs(shape.jobs);
  std::vector<std::jthread> threads;
  threads.reserve(shape.seats);
  for (uint32_t seat = 0; seat < shape.seats; ++seat) {
    threads.emplace_back([&, seat] { work(memory.data(), shape, seat, runs); });
  }
  threads.clear();
  return std::all_of(runs.begin(), runs.end(), [](int count) { return count == 1; });
}

}  // namespace
}  // namespace atmost

int main() {
  for (const uint64_t jobs : {1, 2, 100, 10'000, 300'000}) {
    for (const uint32_t seats : {1, 2, 3, 16}) {
      for (const uint32_t attempts : {1, 2}) {
        if (atmost::each_runs_once(atmost::plan_dispatch(jobs, seats / 2, seats, false, attempts)))
          continue;
        std::printf("%lu jobs on %u seats: one did not run exactly once\n", jobs, seats);
        return 1;
      }
    }
  }
  return 0;
}
