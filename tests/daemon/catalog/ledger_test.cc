#include "daemon/catalog/ledger.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace atmost {
namespace {

constexpr Status kFresh{};
constexpr Status kDoubtful{State::kInDoubt, Reason::kPowerLoss, 1};
constexpr Status kDone{State::kSucceeded, Reason::kNone, 1};

TEST(Ledger, AgreesWithOneStatusForEachJob) {
  std::mt19937 random(1);
  Ledger ledger;
  std::vector<Status> plain;
  for (int step = 0; step < 2000; ++step) {
    plain.resize(plain.size() + random() % 2);
    ledger.grow_to(plain.size());
    RangeSet ids;
    for (int left = 4; left > 0; --left) {
      const uint64_t begin = random() % (plain.size() + 5);
      ids.insert({begin, begin + random() % 40});
    }
    const auto change = [state = static_cast<State>(random() % 6)](Status status) {
      return Status{state, Reason::kNone, status.attempt % 2 + 1};
    };
    ledger.update(ids, change);
    Counts counts;
    for (uint64_t id = 0; id < plain.size(); ++id) {
      if (ids.contains(id)) ++counts[(plain[id] = change(plain[id])).state];
      ASSERT_EQ(ledger.at(id), plain[id]) << "step " << step << ", job " << id;
    }
    ASSERT_EQ(ledger.counts(ids), counts);
  }
  std::string stored;
  ledger.write(stored);
  ByteReader in(stored, "test");
  EXPECT_EQ(Ledger::read(in), ledger);
}

TEST(Ledger, ATrillionLikeJobsTakeAFewBytes) {
  Ledger ledger;
  ledger.grow_to(1'000'000'000'000);
  ledger.update(RangeSet({0, 7}), [](Status) { return kDone; });
  ledger.update(RangeSet({7, ledger.size()}), [](Status) { return kDone; });
  std::string stored;
  ledger.write(stored);
  EXPECT_LT(stored.size(), 16U);
}

TEST(Settle, AVerdictBeatsADoubtInEitherOrder) {
  EXPECT_EQ(settle(settle(kFresh, kDoubtful, 1), kDone, 1), kDone);
  EXPECT_EQ(settle(settle(kFresh, kDone, 1), kDoubtful, 1), kDone);
}

TEST(Settle, OldNewsDoesNotUndoADecision) {
  const Status retried{State::kPending, Reason::kNone, 2};
  const Status resolved{State::kFailed, Reason::kNone, 1};
  EXPECT_EQ(settle(retried, kDone, 1), retried);
  EXPECT_EQ(settle(resolved, kDoubtful, 1), resolved);
}

TEST(Settle, OnlyACancellationThatMayHaveComeTooLateYieldsToADoubt) {
  const Status in_time{State::kCancelled, Reason::kNone, 1};
  EXPECT_EQ(settle(in_time, kDoubtful, 1), in_time);
  EXPECT_EQ(settle({State::kCancelled, Reason::kStarting, 1}, kDoubtful, 3), kDoubtful);
}

TEST(Settle, AtLeastOnceRepeatsADoubtUntilTheAttemptsAreUsedUp) {
  const Status second{State::kPending, Reason::kNone, 2};
  const Status last{State::kInDoubt, Reason::kTimeout, 2};
  EXPECT_EQ(settle(kFresh, kDoubtful, 2), second);
  EXPECT_EQ(settle(second, kDoubtful, 2), second);
  EXPECT_EQ(settle(second, last, 2), last);
}

TEST(Settle, LaterMakesANewAttemptAndLiftsNothing) {
  const Status later{State::kPending, Reason::kLater, 1};
  const Status deferred{State::kPending, Reason::kLater, 2};
  const Status doubt{State::kInDoubt, Reason::kJournalDamaged, 1};
  EXPECT_EQ(settle({}, later, 1), deferred);
  EXPECT_EQ(settle(deferred, later, 1), deferred);
  EXPECT_EQ(settle(doubt, later, 1), doubt);
  EXPECT_EQ(settle({State::kCancelled, Reason::kStarting, 1}, later, 1),
            (Status{State::kCancelled, Reason::kNone, 2}));
}

TEST(Settle, OnlyASuccessSettlesTheDoubtThatARepeatBeganWith) {
  const Status doubt{State::kInDoubt, Reason::kTimeout, 1};
  for (const Reason reason : {Reason::kRepeatRefused, Reason::kRepeatDeferred}) {
    EXPECT_EQ(settle(doubt, {State::kInDoubt, reason, 2}, 1),
              (Status{State::kInDoubt, Reason::kTimeout, 2}));
  }
  EXPECT_EQ(settle(doubt, {State::kSucceeded, Reason::kNone, 2}, 1).state, State::kSucceeded);
}

}  // namespace
}  // namespace atmost
