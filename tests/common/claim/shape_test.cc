#include "common/claim/shape.h"

#include <gtest/gtest.h>

#include "common/claim/run_word.h"
#include "common/claim/shared_registers.h"

namespace atmost {
namespace {

void expect_nested(const Shape& shape) {
  ASSERT_GT(shape.levels, 0);
  EXPECT_EQ(shape.sizes[shape.levels - 1], 1);
  for (uint32_t level = 1; level < shape.levels; ++level) {
    EXPECT_LT(shape.sizes[level], shape.sizes[level - 1]);
    EXPECT_EQ(shape.sizes[level - 1] % shape.sizes[level], 0);
  }
}

TEST(Shape, LevelsNestAndRegistersStayUnder48MB) {
  for (const uint64_t jobs : {1UL, 2UL, 100UL, 999'999UL, kMaxClaimJobs}) {
    for (uint32_t seats = 1; seats <= kMaxClaimSeats; ++seats) {
      for (const uint32_t workers : {1U, seats}) {
        const Shape shape = plan_dispatch(jobs, workers, seats, false, 1);
        EXPECT_LT(SharedRegisters::bytes(shape), 48'000'000);
        if (seats > 1) expect_nested(shape);
      }
      for (const uint32_t inverse_epsilon : {1, 2, 3, 13}) {
        expect_nested(plan_iterative_kk(jobs, seats, inverse_epsilon));
      }
    }
  }
}

TEST(Shape, HasThePapersSizes) {
  const Shape shape = plan_iterative_kk(1 << 16, 16, 1);
  EXPECT_EQ(shape.beta, 3 * 16 * 16);
  EXPECT_EQ(shape.levels, 3);
  EXPECT_EQ(shape.sizes[0], 16 * 16 * 4);
  EXPECT_EQ(shape.sizes[1], 16 * 4 * 4);
}

TEST(RunFormat, HoldsTheLargestTicketAndTheLongestRun) {
  const RunFormat format(plan_dispatch(kMaxClaimJobs, 1, 1, false, UINT32_MAX));
  const uint64_t first = kMaxClaimJobs * kMaxClaimAttempts - format.longest();
  uint64_t word = format.single(first) | RunFormat::kUnfinished;
  for (uint64_t i = 1; i < format.longest(); ++i) word = format.extended(word);
  EXPECT_EQ(format.tickets(word), (Range{first, kMaxClaimJobs * kMaxClaimAttempts}));
}

}  // namespace
}  // namespace atmost
