#include "tests/common/claim/sim/schedule.h"

#include <algorithm>
#include <bit>

#include "common/claim/published.h"
#include "tests/common/claim/sim/scheduler.h"
#include "tests/common/claim/sim/world.h"

namespace atmost::sim {
namespace {

constexpr uint32_t kStepLimit = 1'000'000;

Shape random_shape(Random& random) {
  const bool large = random.one_in(64);
  const uint32_t seats = random.one_in(16) ? 1 : random.between(2, large ? 8 : 3);
  const uint32_t jobs = random.between(1, large ? 150 : 12);
  const uint32_t workers = random.between(1, seats);
  const uint32_t attempts = random.one_in(4) ? random.between(2, 3) : 1;
  Shape shape = plan_dispatch(jobs, workers, seats, seats == 1, attempts);
  shape.log_capacity = 3 * jobs + 16;
  if (!large && seats > 1) {
    const std::vector<uint64_t> ladders[] = {{}, {1}, {2}, {2, 1}, {2, 1}, {4, 1}, {4, 2, 1}};
    shape = small_shape(jobs, seats, workers, ladders[random.below(7)], attempts);
  }
  if (random.one_in(32)) shape.log_capacity = random.between(3, 6);
  return shape;
}

class DispatcherSchedule {
 public:
  DispatcherSchedule(Random& random, Bug bug, bool trace)
      : random_(random),
        shape_(random_shape(random)),
        world_(shape_, !random.one_in(4), bug, trace),
        flush_odds_(2U << random.below(5)) {}

  void run() {
    suffer_faults();
    const uint32_t stopped = random_.one_in(2) ? random_.below((1U << shape_.seats) - 1) : 0;
    if (stopped != 0) {
      settle(stopped);
      require(world_.any_full() || world_.never_started() <= uint64_t(std::popcount(stopped)),
              "a stopped seat holds up more than one job");
    }
    settle(0);
    require(world_.any_full() || world_.all_retired(), "every seat waits");
  }

 private:
  void advance(uint32_t seat) {
    const bool flush = world_.can(seat, Move::kFlush) && random_.one_in(flush_odds_);
    if (flush || !world_.retired(seat)) world_.make(seat, flush ? Move::kFlush : Move::kStep);
  }

  void suffer_faults() {
    constexpr Move kEvents[] = {Move::kKill,    Move::kKillRecover, Move::kLeave,   Move::kHandOver,
                                Move::kAbandon, Move::kHotPath,     Move::kHotPath, Move::kOverdue};
    Scheduler scheduler(Scheduler::any_style(random_), shape_.seats, random_);
    const uint32_t kill_odds = 8U << random_.below(6);
    const uint32_t most_faults = random_.below(5);
    for (uint32_t steps = random_.below(static_cast<uint32_t>(shape_.jobs + 4) * shape_.seats * 24);
         steps > 0 && !world_.all_retired(); --steps) {
      const uint32_t seat = scheduler.pick(world_.memory().last_touched());
      const Move event = kEvents[random_.below(8)];
      const bool kills = event == Move::kKill || event == Move::kKillRecover;
      const bool allowed = event == Move::kHotPath || world_.faults() < most_faults;
      if (allowed && world_.can(seat, event) && random_.one_in(kills ? kill_odds : 2)) {
        world_.make(seat, event);
      } else {
        advance(seat);
      }
    }
  }

  // Runs the seats that are not `stopped` until each is retired or has been told to wait several
  // times while nothing started.
  void settle(uint32_t stopped) {
    std::vector<uint32_t> waits(shape_.seats);
    const auto idle = [&](uint32_t seat) {
      return (stopped >> seat & 1) != 0 || world_.retired(seat) || waits[seat] >= 4;
    };
    for (uint32_t seat = 0; seat < shape_.seats; ++seat) world_.memory().flush(seat);
    for (uint32_t steps = 0;; ++steps) {
      require(steps < kStepLimit, "no progress");
      uint32_t busy = 0;
      while (busy < shape_.seats && idle(busy)) ++busy;
      if (busy == shape_.seats) return;
      const uint32_t seat = random_.below(shape_.seats);
      if ((stopped >> seat & 1) != 0 || world_.retired(seat)) continue;
      world_.make(seat, Move::kStep);
      if (world_.mode(seat) == World::Mode::kWaiting) {
        world_.memory().flush(seat);  // it sleeps
        ++waits[seat];
      } else if (world_.memory().last_touched() == Cell::Kind::kRun && starts_ != world_.starts()) {
        starts_ = world_.starts();
        std::fill(waits.begin(), waits.end(), 0);
      }
      if (stopped == 0 && !world_.any_full()) waits[seat] = 0;
    }
  }

  Random& random_;
  Shape shape_;
  World world_;
  uint32_t flush_odds_;
  uint64_t starts_ = 0;
};

// The paper's sizes would leave nothing to do at this scale, and its safety holds for any beta
// and any sizes that nest.
Shape random_published_shape(Published::Variant variant, Random& random, Bug bug) {
  const uint32_t m = random.between(1, 3);
  Shape shape = plan_kk(random.between(1, 24), m, random.between(m, m + 2));
  if (variant == Published::Variant::kKk) return shape;
  shape.levels = 3;
  shape.sizes = {4, bug == Bug::kSizesDoNotNest ? 3U : 2U, 1};
  shape.log_capacity = 2 * shape.jobs + 4;
  return shape;
}

void run_published(Random& random, Bug bug, bool trace) {
  const auto variant = static_cast<Published::Variant>(random.below(3));
  const Shape shape = random_published_shape(variant, random, bug);
  Memory memory(shape, true, bug, trace);
  Scheduler scheduler(Scheduler::any_style(random), shape.seats, random);
  std::vector<Published> processes;
  std::vector<uint32_t> life;
  const uint32_t survivor = random.below(shape.seats);
  for (uint32_t p = 0; p < shape.seats; ++p) {
    processes.emplace_back(variant, shape, p);
    life.push_back(p == survivor || random.one_in(2) ? kStepLimit : random.between(1, 100));
  }

  std::vector<uint32_t> runs(shape.jobs);
  for (uint32_t active = shape.seats; active > 0;) {
    const uint32_t p = scheduler.pick(memory.last_touched());
    if (memory.pending(p) && random.one_in(8)) memory.flush_one(p);
    if (life[p] == 0) continue;
    Registers registers{&memory, p};
    const Range jobs = processes[p].step(registers).value_or(Range{});
    for (uint64_t job = jobs.begin; job < jobs.end; ++job) {
      require(++runs[job] == 1 || variant == Published::Variant::kWriteAll, "a job started twice");
    }
    life[p] = processes[p].ended() ? 0 : life[p] - 1;
    active -= life[p] == 0 ? 1 : 0;
  }

  require(processes[survivor].ended(), "no progress");
  const uint64_t undone = std::count(runs.begin(), runs.end(), 0);
  if (variant == Published::Variant::kWriteAll) require(undone == 0, "a cell was not written");
  if (variant == Published::Variant::kKk) {
    require(undone <= shape.beta + shape.seats - 2, "fewer than n - (beta + m - 2) jobs done");
  }
}

}  // namespace

void run_schedule(uint64_t seed, Bug bug, bool trace) {
  Random random(seed * 0xd1342543de82ef95);
  if (random.one_in(8)) return run_published(random, bug, trace);
  DispatcherSchedule(random, bug, trace).run();
}

}  // namespace atmost::sim
