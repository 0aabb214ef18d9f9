#include "common/range_set.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "common/claim/rank.h"
#include "tests/common/claim/sim/random.h"

namespace atmost {
namespace {

void expect_members(const RangeSet& set, const std::vector<bool>& model) {
  uint64_t rank = 0;
  for (uint64_t x = 0; x < model.size(); ++x) {
    ASSERT_EQ(set.contains(x), model[x]) << x;
    ASSERT_EQ(set.rank_of(x), rank) << x;
    if (!model[x]) continue;
    ASSERT_EQ(set.at_rank(rank++), x);
    const uint64_t end = std::find(model.begin() + x, model.end(), false) - model.begin();
    ASSERT_EQ(set.from(x), (Range{x, end}));
  }
  ASSERT_EQ(set.size(), rank);
  RangeSet rebuilt;
  for (const Range range : set) rebuilt.insert(range);
  ASSERT_TRUE(rebuilt == set);
}

TEST(RangeSet, AgreesWithABitmap) {
  sim::Random random(1);
  RangeSet set;
  std::vector<bool> model(100);
  for (int i = 0; i < 5000; ++i) {
    const uint64_t begin = random.below(100);
    const uint64_t length = random.below(random.one_in(8) ? 40 : 4);
    const Range range{begin, std::min<uint64_t>(100, begin + length)};
    const bool insert = random.one_in(2);
    insert ? set.insert(range) : set.erase(range);
    std::fill(model.begin() + range.begin, model.begin() + range.end, insert);
    ASSERT_NO_FATAL_FAILURE(expect_members(set, model));
  }
}

TEST(RangeSet, AgreesWithABitmapOverManyBlocks) {
  constexpr uint64_t kSize = 6000;
  sim::Random random(2);
  RangeSet set;
  std::vector<bool> model(kSize);
  for (int i = 1; i <= 100'000; ++i) {
    const uint64_t begin = random.below(kSize);
    const uint64_t length = random.below(random.one_in(1500) ? kSize / 2 : 3);
    const Range range{begin, std::min(kSize, begin + length)};
    const bool insert = random.one_in(2);
    insert ? set.insert(range) : set.erase(range);
    std::fill(model.begin() + range.begin, model.begin() + range.end, insert);
    if (length < 3 && i % 5000 != 0) continue;
    ASSERT_NO_FATAL_FAILURE(expect_members(set, model));
  }
}

TEST(RangeSet, CopiesAreIndependent) {
  const RangeSet original({0, UINT64_MAX});
  RangeSet copy = original;
  copy.erase({0, 5});
  EXPECT_EQ(original.size(), UINT64_MAX);
  EXPECT_EQ(copy.at_rank(0), 5);
  EXPECT_FALSE(copy == original);
  copy.clear();
  EXPECT_TRUE(copy.empty() && !copy.from(0));
}

TEST(RangeSet, HoldsManyRangesInsertedInOrder) {
  RangeSet set;
  for (uint64_t i = 0; i < 500'000; ++i) set.insert({3 * i, 3 * i + 2});
  EXPECT_EQ(set.at_rank(777'777), 777'777 / 2 * 3 + 1);
  set.insert({1, 1'500'000});
  EXPECT_TRUE(set == RangeSet({0, 1'500'000}));
}

TEST(Rank, SplitsFreeAsThePaperDoes) {
  const RangeSet free({0, 103});
  TrySet tried;
  for (uint32_t p = 0; p < 4; ++p) EXPECT_EQ(choose_untried(free, tried, p, 4), 25 * p);
  for (const uint64_t x : {26, 3, 500}) tried.insert(x);
  EXPECT_EQ(count_untried(free, tried), 101);
  EXPECT_EQ(choose_untried(free, tried, 1, 4), 27);
  EXPECT_EQ(choose_untried(RangeSet({0, 6}), tried, 3, 4), 4);
}

}  // namespace
}  // namespace atmost
