#include <gtest/gtest.h>

#include <cstring>

#include "tests/storage/stories.h"

namespace atmost::storage {
namespace {

struct Failure {
  Answer first;
  int later_error = 0;  // of every such call after the first, until the tour is over
  std::vector<Call::Kind> kinds;
  uint32_t usual_stride = 1;  // the long run takes every call

  bool strikes(const Call& call) const {
    return std::count(kinds.begin(), kinds.end(), call.kind) > 0;
  }
};

// Takes the tour with the `nth` call failing. False if it has fewer.
bool fail_one_call(const Plan& plan, const Failure& failure, uint32_t nth, uint64_t& reported) {
  Wrecks wrecks(nth);
  {
    Machine machine(plan);
    uint32_t calls = 0;
    machine.at_call = [&](const Call& call) {
      if (!failure.strikes(call) || ++calls < nth) return Answer{};
      if (calls > nth) return Answer{.error = failure.later_error};
      machine.facts().doubts_excused += failure.first.evicted ? 2 * plan.most_in_window() : 0;
      return failure.first;
    };
    // The first job after the failure is the likeliest to start with no record.
    bool first = true;
    machine.in_job = [&] {
      if (calls >= nth && std::exchange(first, false)) wrecks.take(machine, Loss::kAll);
    };
    tour(machine);
    if (calls < nth) return false;
    const int cause = std::max(failure.first.error, failure.later_error);
    for (const Error& error : machine.errors()) {
      EXPECT_EQ(error.fault(), Fault::kUnusable) << error.what();
      EXPECT_NE(std::strstr(error.what(), std::strerror(cause)), nullptr) << error.what();
    }
    reported += machine.errors().empty() ? 0 : 1;
    machine.at_call = nullptr;
    machine.finish();
    EXPECT_EQ(machine.violation(), "");
    if (failure.first.dropped) wrecks.take(machine, Loss::kAll);
  }
  EXPECT_EQ(wrecks.examine(), "");
  return true;
}

void fail_every_call(const Plan& plan, const Failure& failure) {
  uint64_t reported = 0;
  uint32_t tried = 0;
  const uint32_t stride = scale() > 1 ? 1 : failure.usual_stride;
  for (uint32_t nth = 1; !testing::Test::HasFailure(); nth += stride, ++tried) {
    SCOPED_TRACE(fmt::format("{}: call {}", plan.describe(), nth));
    if (!fail_one_call(plan, failure, nth, reported)) break;
  }
  EXPECT_GT(reported, tried / 2);
  fmt::print("{} calls failed in turn, {} of them reported\n", tried, reported);
}

// In the long run, each kind of failure meets each path.
void fail_every_call_on(size_t usual_path, const Failure& failure) {
  const std::array<Plan, 3> paths = {Plan{.jobs = 10, .rows = true},
                                     {.window = 2, .served = true, .max_parallel = 2},
                                     {.calls = true, .window = 3, .jobs = 16, .served = true}};
  for (size_t path = 0; path < paths.size(); ++path) {
    if (path == usual_path || scale() > 1) fail_every_call(paths[path], failure);
  }
}

std::vector<Call::Kind> needing_room() { return {Call::kCreate, Call::kWrite, Call::kSync}; }
std::vector<Call::Kind> on_the_disk() {
  return {Call::kRead, Call::kCreate, Call::kWrite, Call::kSync, Call::kChange};
}

TEST(DiskError, NoSpaceOnceAtEveryCall) {
  fail_every_call_on(2, {{.error = ENOSPC}, 0, needing_room()});
}

TEST(DiskError, NoSpaceFromEveryCallOn) {
  fail_every_call_on(0, {{.error = ENOSPC}, ENOSPC, needing_room(), 5});
}

TEST(DiskError, ShortWriteThenNoSpaceAtEveryWrite) {
  fail_every_call_on(1, {{.shortened = true}, ENOSPC, {Call::kWrite}, 5});
}

TEST(DiskError, IoErrorOnceAtEveryCall) {
  fail_every_call_on(1, {{.error = EIO}, 0, on_the_disk(), 3});
}

TEST(DiskError, IoErrorFromEveryCallOn) {
  fail_every_call_on(2, {{.error = EIO}, EIO, on_the_disk(), 7});
}

TEST(DiskError, NoSharedMemoryAtEveryAllocation) {
  for (const int later_error : {0, ENOSPC}) {
    fail_every_call_on(2, {{.error = ENOSPC}, later_error, {Call::kAllocate}});
  }
}

// A second sync then succeeds without the data, so whoever trusts it starts a job unrecorded.
TEST(DiskError, EverySyncFailsAndLosesItsData) {
  fail_every_call_on(0, {{.error = EIO, .dropped = true}, 0, {Call::kSync}});
  fail_every_call_on(2, {{.error = EIO, .dropped = true, .evicted = true}, 0, {Call::kSync}});
}

// Only the removal of a folded journal frees a seat whose writer met an error.
TEST(DiskError, ABrokenJournalLeftBehindDoesNotBlockItsSeat) {
  Machine machine(Plan{.served = true, .max_parallel = 1});
  machine.submit(false);
  machine.at_call = [](const Call& call) {
    return Answer{.error = call.site == "journal after reservation" ? EIO : 0};
  };
  machine.work(1);
  ASSERT_EQ(machine.errors().size(), 1);
  bool committed = false;
  machine.at_call = [&](const Call& call) {
    if (committed) machine.kill();
    committed = call.site == "catalog.db-journal after truncation";
    return Answer{};
  };
  machine.coordinate();
  machine.at_call = nullptr;
  machine.finish();
  EXPECT_EQ(machine.violation(), "");
}

}  // namespace
}  // namespace atmost::storage
