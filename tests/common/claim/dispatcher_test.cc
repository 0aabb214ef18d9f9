// Scenes played on real registers by one thread. Races are the simulator's business.
#include "common/claim/dispatcher.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include "common/claim/shared_registers.h"
#include "tests/common/claim/mapping.h"

namespace atmost {
namespace {

using Kind = Claim::Kind;
using Worker = Dispatcher<SharedRegisters>;

// Pages that were never asked for are not mapped, so touching one crashes the test.
class Scene {
 public:
  explicit Scene(const Shape& shape)
      : shape_(shape), memory_(SharedRegisters::bytes(shape), PROT_NONE) {
    allocate(0, SharedRegisters::prefix_bytes(shape));
  }

  SharedRegisters registers() {
    return {memory_.data(), shape_, [this](uint64_t at, uint64_t length) { allocate(at, length); }};
  }
  Worker join(uint32_t seat) { return {registers(), shape_, seat}; }
  void recover(uint32_t seat) { recover_seat(registers(), shape_, seat); }

  Claim take(Worker& worker) {
    const Claim claim = worker.next();
    if (claim.kind == Kind::kJob && claim.attempt == 0) note(claim.job);
    return claim;
  }
  // Takes first attempts until there is something else to report.
  Claim drain(Worker& worker) {
    for (;;) {
      Claim claim = take(worker);
      if (claim.kind != Kind::kJob || claim.attempt > 0) return claim;
      while (worker.next_adjacent()) note(++claim.job);
    }
  }
  // Steps until the seat has announced a job that it has not started.
  uint64_t step_to_intent(Worker& worker, uint32_t seat) {
    while (registers().load(Cell::intent(seat)) == 0) EXPECT_FALSE(worker.step());
    return registers().load(Cell::intent(seat)) - 1;
  }
  uint64_t started() const { return started_.size(); }

 private:
  void note(uint64_t job) {
    EXPECT_FALSE(started_.contains(job)) << job << " started twice";
    started_.insert({job, job + 1});
  }
  void allocate(uint64_t at, uint64_t length) {
    ASSERT_LE(at + length, memory_.bytes());
    const uint64_t slack = at % getpagesize();
    ASSERT_EQ(mprotect(memory_.data() + at - slack, length + slack, PROT_READ | PROT_WRITE), 0);
  }

  Shape shape_;
  TestMapping memory_;
  RangeSet started_;
};

TEST(Dispatcher, AsManyJobsAsWorkersAllStartAtOnce) {
  for (const uint32_t m : {1, 2, 8, 64}) {
    Scene scene(plan_dispatch(m, m, m, false, 1));
    for (uint32_t seat = m; seat-- > 0;) {
      Worker worker = scene.join(seat);
      EXPECT_EQ(scene.take(worker).kind, Kind::kJob);
    }
  }
}

TEST(Dispatcher, HungWorkersKeepOneJobEach) {
  Scene scene(plan_dispatch(50'000, 2, 1024, false, 1));
  std::vector<Worker> hung{scene.join(0), scene.join(100), scene.join(7)};
  for (Worker& worker : hung) EXPECT_EQ(scene.take(worker).kind, Kind::kJob);
  Worker last = scene.join(3);
  EXPECT_EQ(scene.drain(last).kind, Kind::kDrained);
  EXPECT_EQ(scene.started(), 50'000);
  for (Worker& worker : hung) EXPECT_EQ(scene.drain(worker).kind, Kind::kDrained);
}

TEST(Dispatcher, AJobThatADeadSeatOnlyAnnouncedRunsAfterRecovery) {
  Scene scene(plan_dispatch(1000, 2, 2, false, 1));
  Worker dead = scene.join(1);
  const uint64_t job = scene.step_to_intent(dead, 1);
  Worker live = scene.join(0);
  const Claim wait = scene.drain(live);
  EXPECT_EQ(std::tuple(wait.kind, wait.seat, wait.job), std::tuple(Kind::kWait, 1, job));
  EXPECT_EQ(scene.started(), 999);
  scene.recover(1);
  EXPECT_EQ(scene.take(live).job, job);
  EXPECT_EQ(scene.take(live).kind, Kind::kDrained);
}

TEST(Dispatcher, OrderSurvivesKillsAndLeaving) {
  Scene scene(plan_dispatch(100, 1, 1, true, 1));
  Worker worker = scene.join(0);
  for (uint64_t job = 0; job < 100; ++job) {
    ASSERT_EQ(scene.take(worker).job, job);
    if (job % 7 == 0) worker.leave();
    if (job % 10 == 0) worker = scene.join(0);
  }
  EXPECT_EQ(scene.take(worker).kind, Kind::kDrained);
}

TEST(Dispatcher, AFullLogIsReportedAndLosesNothing) {
  Shape shape = plan_dispatch(5000, 2, 2, false, 1);
  shape.log_capacity = 1024;
  Scene scene(shape);
  Worker restless = scene.join(1);
  while (scene.take(restless).kind == Kind::kJob) restless.leave();
  EXPECT_EQ(scene.take(restless).kind, Kind::kFull);
  restless.leave();
  EXPECT_GE(scene.started(), 1000);
  Worker other = scene.join(0);
  Kind end = scene.drain(other).kind;
  EXPECT_EQ(scene.started() == 5000, end == Kind::kDrained);
  EXPECT_NE(end, Kind::kWait);
}

TEST(Dispatcher, ARunLongerThanOneWordIsSplit) {
  Scene scene(plan_dispatch(kMaxClaimJobs, 1, 1, true, kMaxClaimAttempts));
  Worker worker = scene.join(0);
  for (uint64_t job = 0; job < 2000; ++job) {
    if (!worker.next_adjacent()) {
      ASSERT_EQ(worker.next().job, job);
    }
  }
  worker.leave();
  EXPECT_EQ(scene.join(0).next().job, 2000);
}

TEST(Dispatcher, ForecastsAreDistinctBoundedAndRarelyWrong) {
  for (const uint64_t count : {1, 1000}) {
    Scene scene(plan_dispatch(20'000, 4, 64, false, 1));
    std::vector<Worker> workers{scene.join(0), scene.join(1), scene.join(2), scene.join(3)};
    std::vector<RangeSet> expected(4);
    std::vector<Range> ranges;
    int misses = 0;
    for (uint64_t turn = 0; scene.started() < 20'000; ++turn) {
      const Claim claim = scene.take(workers[turn % 4]);
      ASSERT_EQ(claim.kind, Kind::kJob);
      RangeSet& ahead = expected[turn % 4];
      misses += ahead.contains(claim.job) ? 0 : 1;
      workers[turn % 4].forecast(count, ranges);
      ahead.clear();
      uint64_t total = 0;
      for (const Range range : ranges) ahead.insert(range), total += range.size();
      ASSERT_TRUE(total <= count && total == ahead.size() && !ahead.contains(claim.job));
    }
    EXPECT_LT(misses, count == 1 ? 100 : 20);
  }
}

TEST(AtLeastOnce, ARunningJobIsRepeatedOnlyWhenOverdue) {
  Scene scene(plan_dispatch(100, 2, 2, false, 3));
  Worker slow = scene.join(0);
  const uint64_t job = scene.take(slow).job;
  Worker other = scene.join(1);
  const Claim wait = scene.drain(other);
  EXPECT_EQ(std::tuple(wait.kind, wait.job, wait.running), std::tuple(Kind::kWait, job, true));
  EXPECT_EQ(other.next().kind, Kind::kWait);
  other.declare_overdue(wait);
  const Claim repeat = other.next();
  EXPECT_EQ(std::tuple(repeat.kind, repeat.job, repeat.attempt), std::tuple(Kind::kJob, job, 1));
  EXPECT_EQ(other.next().kind, Kind::kDrained);
}

TEST(AtLeastOnce, AnOverdueJobThatFinishesInTimeIsNotRepeated) {
  Scene scene(plan_dispatch(100, 2, 2, false, 3));
  Worker slow = scene.join(0);
  scene.take(slow);
  Worker other = scene.join(1);
  other.declare_overdue(scene.drain(other));
  slow.leave();
  EXPECT_EQ(other.next().kind, Kind::kDrained);
}

TEST(AtLeastOnce, AJobThatAStoppedSeatOnlyAnnouncedCanBeOverdue) {
  Scene scene(plan_dispatch(100, 2, 2, false, 2));
  Worker stopped = scene.join(0);
  const uint64_t job = scene.step_to_intent(stopped, 0);
  Worker other = scene.join(1);
  other.declare_overdue(scene.drain(other));
  EXPECT_EQ(other.next().job, job);
  EXPECT_EQ(other.next().kind, Kind::kDrained);
}

TEST(AtLeastOnce, KillsAndAbandonsUseUpTheAttempts) {
  Scene scene(plan_dispatch(100, 2, 2, false, 3));
  Worker worker = scene.join(0);
  const uint64_t job = scene.take(worker).job;
  worker = scene.join(0);
  Claim repeat = scene.drain(worker);
  EXPECT_EQ(std::tuple(repeat.job, repeat.attempt), std::tuple(job, 1));
  worker.abandon();
  repeat = scene.drain(worker);
  EXPECT_EQ(std::tuple(repeat.job, repeat.attempt), std::tuple(job, 2));
  worker.abandon();
  EXPECT_EQ(scene.drain(worker).kind, Kind::kDrained);
  EXPECT_EQ(scene.started(), 100);
}

}  // namespace
}  // namespace atmost
