#include "daemon/hosts/news.h"

#include <gtest/gtest.h>

#include "common/record/checksum.h"

namespace atmost {
namespace {

using Kind = News::Kind;

constexpr Status kUnbegun{};
constexpr Status kPaid{State::kSucceeded, Reason::kNone, 1};
constexpr Status kWithdrawn{State::kCancelled, Reason::kStarting, 1};
constexpr Status kLost{State::kInDoubt, Reason::kHostLost, 1};
constexpr Status kForgotten{State::kInDoubt, Reason::kRewound, 1};
constexpr Status kRetried{State::kPending, Reason::kNone, 2};
constexpr News::Item kDeclaredDead{Kind::kForfeit, 1, kLost};

// Each item goes through its stored form, and is saved before the next.
Status status_after(Status before, std::initializer_list<News::Item> items) {
  BatchRecord record;
  record.ledger.grow_to(1);
  record.ledger.update(record.ledger.all(), [&](Status) { return before; });
  for (const News::Item& item : items) {
    News sent;
    sent.items[item] = record.ledger.all();
    News read;
    read.add_encoded(sent.encoded());
    read.apply_to(record);
  }
  return record.ledger.at(0);
}

TEST(News, AJobThatWasCancelledWhileHeldStaysSoUnlessItRan) {
  const Status cancelled{State::kCancelled, Reason::kNone, 1};
  EXPECT_EQ(status_after(kWithdrawn, {{Kind::kReport, 1, kUnbegun}}), cancelled);
  EXPECT_EQ(status_after(kWithdrawn, {{Kind::kReport, 1, kPaid}}), kPaid);
  EXPECT_EQ(status_after(kWithdrawn, {kDeclaredDead}).state, State::kInDoubt);
  EXPECT_EQ(status_after(kWithdrawn, {kDeclaredDead, {Kind::kLate, 1, kUnbegun}}), cancelled);
}

TEST(News, GivingBackNeverUndoesAnOperatorsSuccess) {
  EXPECT_EQ(status_after(kPaid, {{Kind::kReport, 1, kUnbegun}}), kPaid);
  EXPECT_EQ(status_after(kPaid, {kDeclaredDead, {Kind::kLate, 1, kUnbegun}}), kPaid);
}

TEST(News, ADeadHostsWordCountsOnlyForItsOwnDoubt) {
  EXPECT_EQ(status_after(kUnbegun, {kDeclaredDead}), kLost);
  EXPECT_EQ(status_after(kLost, {{Kind::kLate, 1, kUnbegun}}), kUnbegun);
  EXPECT_EQ(status_after(kRetried, {{Kind::kLate, 1, {State::kPending, Reason::kLater, 3}}}),
            kRetried);
  const Status lost_again{State::kInDoubt, Reason::kHostLost, 2};
  EXPECT_EQ(status_after(lost_again, {{Kind::kLate, 1, kUnbegun}}), lost_again);
}

TEST(News, ATestimonyNeverMakesAJobPending) {
  EXPECT_EQ(status_after(kForgotten, {{Kind::kTestimony, 0, kPaid}}), kPaid);
  EXPECT_EQ(status_after(kUnbegun, {{Kind::kTestimony, 0, kLost}}), kLost);
  EXPECT_EQ(status_after(kPaid, {{Kind::kTestimony, 0, kRetried}}), kPaid);
  for (const Status before : {kForgotten, kLost, Status{State::kFailed, Reason::kNone, 1}})
    EXPECT_EQ(status_after(before, {{Kind::kTestimony, 0, kRetried}}).state, State::kInDoubt);
}

TEST(News, AVerdictCountsThoughATestimonyRaisedTheAttemptMeanwhile) {
  EXPECT_EQ(
      status_after(kUnbegun, {{Kind::kTestimony, 0, kRetried}, {Kind::kReport, 1, kPaid}}).state,
      State::kSucceeded);
}

TEST(News, AnyFlippedByteIsDamage) {
  News news;
  news.items[{Kind::kReport, 1, kPaid}] = RangeSet({5, 300});
  for (size_t at = 0; at < news.encoded().size(); ++at) {
    std::string bytes = news.encoded();
    bytes[at] ^= 1;
    EXPECT_THROW(News().add_encoded(bytes), DamageError) << at;
  }
}

// If this changes, so must the version of the schema.
TEST(News, KeepsItsStoredLayout) {
  News news{.halt = Halt::kStreak, .halt_cause = "cause", .has_forgotten_keys = true};
  news.items[{Kind::kLate, 2, {State::kInDoubt, Reason::kRewound, 3}}] = RangeSet({5, 300});
  news.items[{Kind::kTestimony, 0, kLost}] = RangeSet({1, 2});
  const Attempt attempt{{{1, 3}, 4, {State::kFailed, Reason::kSignal, -1}, 5, 6}, 7, 8};
  const std::string history = encode_history({attempt}, {{9, 10, "a", "b", "c", RangeSet({1, 2})}});
  EXPECT_EQ(checksum(news.encoded() + history), 17374849295258045499U);
}

}  // namespace
}  // namespace atmost
