#include "tests/paper/trial.h"

#include <cmath>

#include "tests/common/claim/sim/scheduler.h"
#include "tests/paper/counting_registers.h"

namespace atmost::paper {
namespace {

class Execution {
 public:
  explicit Execution(const Trial& trial)
      : trial_(trial),
        tally_(trial.shape),
        active_(trial.shape.seats),
        jobs_left_(trial.crash_points) {
    jobs_left_.resize(active_, UINT64_MAX);
    over_.resize(active_);
    for (uint32_t p = 0; p < active_; ++p) processes_.emplace_back(trial.variant, trial.shape, p);
  }

  Outcome run() {
    for (uint32_t p = 0; trial_.doomed_go_first && p < trial_.crash_points.size(); ++p) {
      while (!over_[p]) step(p);
    }
    sim::Random random(trial_.seed);
    const uint32_t m = trial_.shape.seats;
    sim::Scheduler scheduler(sim::Scheduler::any_style(random), m, random);
    for (uint32_t turn = 0; active_ > 0; ++turn) {
      const uint32_t p = trial_.hostile ? scheduler.pick(tally_.last_touched) : turn % m;
      // Now and then a hostile schedule lets one process run far ahead of what the others know.
      uint32_t steps = m;
      if (trial_.hostile) steps = random.one_in(500) ? random.below(2000 * m) : 1;
      for (; steps > 0 && !over_[p]; --steps) step(p);
    }
    const auto n = static_cast<double>(trial_.shape.jobs);
    return {trial_.shape.jobs - done_.size(),
            performed_ - done_.size(),
            crashes_,
            tally_.accesses,
            (double(performed_) + double(tally_.accesses) * std::log2(n)) / n,
            tally_.collisions};
  }

 private:
  void step(uint32_t p) {
    CountingRegisters registers{&tally_, p};
    bool dies = false;
    if (const std::optional<Range> jobs = processes_[p].step(registers)) {
      const uint64_t count = std::min(jobs->size(), jobs_left_[p]);
      done_.insert({jobs->begin, jobs->begin + count});
      performed_ += count;
      jobs_left_[p] -= count;
      dies = count < jobs->size();
    }
    if (!dies && !processes_[p].ended()) return;
    over_[p] = true;
    --active_;
    crashes_ += dies ? 1 : 0;
  }

  const Trial& trial_;
  Tally tally_;
  uint32_t active_;
  std::vector<uint64_t> jobs_left_;
  std::vector<bool> over_;
  std::vector<Published> processes_;
  RangeSet done_;
  uint64_t performed_ = 0;
  uint32_t crashes_ = 0;
};

}  // namespace

Outcome run_trial(const Trial& trial) { return Execution(trial).run(); }

}  // namespace atmost::paper
