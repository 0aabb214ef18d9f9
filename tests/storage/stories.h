// What happens on a machine before and around its faults, and how the wrecks are then examined.
#pragma once

#include "tests/storage/machine.h"

namespace atmost::storage {

// ATMOST_STORAGE_SCALE, or 1: how many times the usual number of seeds and samples to try.
uint32_t scale();

// Every kind of step, in a fixed order: setting up, submitting, two workers at once, a job that
// runs long, a killed worker and its successor, folding, each decision, and resubmitting.
void tour(Machine& machine);

// Steps, overlaps and kills as `random` chooses them.
Plan random_plan(Random& random);
void wander(Machine& machine, Random& random);

// Collects what power cuts would leave, to boot each once the machine they came from is gone.
class Wrecks {
 public:
  explicit Wrecks(uint64_t seed) : random_(seed) {}

  // From now on, at each call that changes something and in each job, `cuts_here` says how many
  // random cuts to take. In a job and before a sync, the cut that loses all goes with them. The
  // machine's hooks are kept, and run afterwards.
  void watch(Machine& machine, std::function<uint32_t()> cuts_here);
  void take(Machine& machine, Loss loss);

  // Boots, audits and finishes each. One point in `recut_one_in` of those recoveries is cut in
  // turn, if that is not 0. Returns the first violation, or nothing.
  std::string examine(uint32_t recut_one_in = 0);

  Random& random() { return random_; }
  uint64_t examined() const { return examined_; }
  uint64_t with_doubts() const { return with_doubts_; }

 private:
  Random random_;
  std::vector<Wreck> wrecks_;
  uint64_t examined_ = 0;
  uint64_t with_doubts_ = 0;
};

}  // namespace atmost::storage
