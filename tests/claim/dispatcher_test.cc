#include "common/claim/dispatcher.h"

#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "common/claim/shared_registers.h"

namespace atmost {
namespace {

TEST(Dispatcher, ThreadsRunEveryJobOnce) {
  for (const uint64_t n : {1, 2, 8, 100, 10'000, 1'000'000}) {
    for (const uint32_t m : {1, 2, 8, 64})
      for (uint32_t a : {1, 3}) {
        const Shape shape = plan_dispatch(n, m / 2, m, m == 1, a);
        std::vector<layout::SeatWords> memory(SharedRegisters::bytes(shape) / 256 + 1);
        std::vector<std::atomic<int>> runs(n);
        std::vector<std::jthread> threads;
        for (uint32_t p = 0; p < m; ++p) {
          threads.emplace_back([&, p] {
            Dispatcher d(SharedRegisters(memory.data(), shape), shape, p);
            std::vector<Range> ahead;
            for (Claim c = d.next(); c.kind != Claim::Kind::kDrained; c = d.next()) {
              ASSERT_NE(c.kind, Claim::Kind::kFull);
              if (c.kind == Claim::Kind::kWait) {
                std::this_thread::yield();
                continue;
              }
              d.forecast(1000, ahead);
              if (a > 1 && c.job % 1001 == 0 && c.attempt == 0) {
                d.abandon();
                continue;
              }
              do {
                ++runs[c.job];
              } while (++c.job % 1001 != 0 && d.next_adjacent());
              if (c.job % 7 == 0) d.leave();
            }
            d.leave();
          });
        }
        threads.clear();
        for (uint64_t job = 0; job < n; ++job)
          ASSERT_EQ(runs[job], 1) << n << " " << m << " " << job;
      }
  }
}

}  // namespace
}  // namespace atmost
