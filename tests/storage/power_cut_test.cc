#include <gtest/gtest.h>

#include "tests/storage/stories.h"

namespace atmost::storage {
namespace {

// Tells `story` with `cuts` power cuts at each of its points.
void cut_everywhere(const Plan& plan, const std::function<void(Machine&)>& story, uint32_t cuts,
                    Wrecks& wrecks) {
  Machine machine(plan);
  wrecks.watch(machine, [cuts] { return cuts; });
  story(machine);
  wrecks.take(machine, Loss::kAll);
  EXPECT_TRUE(machine.errors().empty()) << machine.errors().front().what();
  machine.audit();
  EXPECT_EQ(machine.violation(), "");
  EXPECT_EQ(machine.counts().unfinished(), 0);
}

void expect_sound(Wrecks& wrecks, uint32_t recut_one_in = 0) {
  EXPECT_EQ(wrecks.examine(recut_one_in), "");
  EXPECT_GT(wrecks.with_doubts(), 0);
  fmt::print("{} power cuts, {} with jobs in doubt\n", wrecks.examined(), wrecks.with_doubts());
}

void cut_tour(const Plan& plan) {
  Wrecks wrecks(1);
  cut_everywhere(plan, tour, scale(), wrecks);
  expect_sound(wrecks);
}

TEST(PowerCut, AtEveryCallWithCommands) { cut_tour({.rows = true}); }
TEST(PowerCut, AtEveryCallWithCommandsInPairs) { cut_tour({.quick_syncs = true}); }
TEST(PowerCut, AtEveryCallWithAHandler) { cut_tour({.window = 2, .jobs = 24, .served = true}); }
TEST(PowerCut, AtEveryCallWithCalls) { cut_tour({.calls = true, .window = 8, .jobs = 40}); }

TEST(PowerCut, AtEveryCallOfDeferrals) {
  for (const Plan& plan :
       {Plan{.jobs = 8, .defers = true},
        Plan{.calls = true, .window = 3, .jobs = 8, .max_parallel = 1, .defers = true}}) {
    Wrecks wrecks(6);
    cut_everywhere(plan, std::mem_fn(&Machine::finish), scale(), wrecks);
    expect_sound(wrecks);
  }
}

// The worker that deferred the job lives on and has synced nothing since, so only the coordinator
// can see to it that the deferral is on disk before another worker starts the job again.
TEST(PowerCut, ADeferralIsOnDiskBeforeTheJobStartsAgain) {
  Random random(7);
  Wreck wreck;
  {
    Machine machine(Plan{.window = 8, .jobs = 2, .defers = true});
    machine.submit(false);
    machine.coordinate();
    bool overtaken = false;
    machine.at_call = [&](const Call& call) {
      if (call.kind != Call::kSync || machine.facts().jobs[1].last_started != 1 ||
          std::exchange(overtaken, true))
        return Answer{};
      machine.reopen_round();
      wreck = machine.cut_power(Loss::kAll, random);
      return Answer{};
    };
    machine.work(UINT32_MAX);
    ASSERT_TRUE(overtaken);
  }
  Machine machine(wreck);
  machine.finish();
  EXPECT_EQ(machine.violation(), "");
  EXPECT_EQ(machine.counts()[State::kSucceeded], 2);
}

TEST(PowerCut, AtEveryCallOfRepeats) {
  Wrecks wrecks(8);
  const auto story = [](Machine& machine) {
    const auto cut = machine.in_job;
    uint32_t started = 0;
    machine.in_job = [&] {
      cut();
      if (++started % 4 == 2) machine.kill();
    };
    machine.finish();
    EXPECT_GT(started, 8);
  };
  cut_everywhere({.window = 2, .jobs = 6, .defers = true, .idempotent = true}, story, scale(),
                 wrecks);
  expect_sound(wrecks);
}

// Enough records to fill the first journal, which is folded while its writer goes on.
TEST(PowerCut, AtEveryCallOfRotationAndFolding) {
  Wrecks wrecks(2);
  const auto story = [&](Machine& machine) {
    const auto cut = std::exchange(machine.at_call, nullptr);
    machine.submit(false);
    machine.coordinate();
    uint32_t headers = 0;
    bool ending = false;
    bool folded = false;
    machine.at_call = [&](const Call& call) {
      headers += call.site == "journal after header" ? 1 : 0;
      ending |= call.site == "journal after end";
      return ending || scale() > 1 ? cut(call) : Answer{};
    };
    machine.in_job = [&] {
      if (headers == 2 && !std::exchange(folded, true)) machine.coordinate();
      if (ending) wrecks.take(machine, Loss::kMixed);
    };
    machine.work(UINT32_MAX);
    machine.at_call = cut;
    machine.coordinate();
    EXPECT_TRUE(folded);
  };
  cut_everywhere({.calls = true, .window = 4, .jobs = 330}, story, scale(), wrecks);
  expect_sound(wrecks);
}

TEST(PowerCut, AtEveryCallOfRecovery) {
  Wrecks wrecks(3);
  {
    Machine machine(Plan{.window = 2});
    wrecks.watch(machine, [&] { return wrecks.random().below(80) < scale() ? 1 : 0; });
    tour(machine);
  }
  expect_sound(wrecks, 1);
}

TEST(PowerCut, WhileASecondThreadSyncs) {
  for (const bool calls : {false, true}) {
    Wrecks wrecks(4);
    {
      Machine machine(Plan{.calls = calls, .window = 4, .jobs = 30, .threads = true});
      machine.in_job = [&] { wrecks.take(machine, Loss::kAll); };
      machine.finish();
      EXPECT_EQ(machine.violation(), "");
    }
    expect_sound(wrecks);
  }
}

TEST(PowerCut, InALongJobLeavesOnlyThatJobInDoubt) {
  Random random(5);
  Wreck wreck;
  {
    Machine machine(Plan{.window = 8, .jobs = 40});
    uint32_t started = 0;
    machine.in_job = [&] {
      if (++started != 13) return;
      machine.run_long();
      wreck = machine.cut_power(Loss::kAll, random);
    };
    machine.finish();
  }
  Machine machine(wreck);
  machine.finish();
  EXPECT_EQ(machine.violation(), "");
  EXPECT_EQ(machine.counts()[State::kInDoubt], 1);
}

// Random stories with overlapping processes and kills; some recoveries are cut as well.
TEST(PowerCut, AtSeededPoints) {
  uint64_t cuts = 0;
  uint64_t with_doubts = 0;
  for (uint64_t seed = 1; cuts < 1'000 * scale(); ++seed) {
    Random random(seed);
    Wrecks wrecks(seed);
    {
      Machine machine(random_plan(random));
      wrecks.watch(machine, [&] { return wrecks.random().one_in(12) ? 1 : 0; });
      wander(machine, random);
      ASSERT_TRUE(machine.errors().empty()) << seed << ": " << machine.errors().front().what();
      machine.finish();
      ASSERT_EQ(machine.violation(), "") << "seed " << seed;
    }
    ASSERT_EQ(wrecks.examine(400), "") << "seed " << seed;
    cuts += wrecks.examined();
    with_doubts += wrecks.with_doubts();
  }
  EXPECT_GT(with_doubts, cuts / 4);
  fmt::print("{} power cuts, {} with jobs in doubt\n", cuts, with_doubts);
}

}  // namespace
}  // namespace atmost::storage
