#include "worker/include/atmost/algorithms.h"

#include <xxhash.h>

#include "common/claim/published.h"
#include "common/claim/shared_registers.h"
#include "common/error.h"

namespace atmost {
namespace {

using Variant = Published::Variant;

Shape plan_published(int variant, uint64_t jobs, unsigned processes, uint64_t parameter) {
  return static_cast<Variant>(variant) == Variant::kKk
             ? plan_kk(jobs, processes, parameter)
             : plan_iterative_kk(jobs, processes, static_cast<uint32_t>(parameter));
}

// A process that came back would overwrite its `next`, and processes with different plans would
// read each other's words wrongly: either runs jobs twice. So each signs in with its plan, in
// words that these algorithms do not otherwise use and that lie at the same place in every plan.
void sign_in(const SharedRegisters& registers, const Shape& shape, int variant, unsigned process) {
  const uint64_t plan = XXH3_64bits_withSeed(&shape, sizeof shape, variant) | 1;
  if (registers.load(Cell::joined(process)) != 0) {
    refuse("process {} has already run in this memory; use each process number once", process);
  }
  registers.store(Cell::joined(process), plan);
  SharedRegisters::fence();
  for (uint32_t other = 0; other < kMaxClaimSeats; ++other) {
    const uint64_t theirs = registers.load(Cell::joined(other));
    if (theirs != 0 && theirs != plan) {
      refuse("this memory is not zeroed, or is in use by a different Algorithm; map fresh memory");
    }
  }
}

}  // namespace

Algorithm::Algorithm(int variant, uint64_t jobs, unsigned processes, uint64_t parameter)
    : variant_(variant), jobs_(jobs), processes_(processes), parameter_(parameter) {
  if (jobs < 1 || jobs > kMaxClaimJobs) refuse("jobs is {}; give 1 to {}", jobs, kMaxClaimJobs);
  if (processes < 1 || processes > kMaxClaimSeats) {
    refuse("processes is {}; give 1 to {}", processes, kMaxClaimSeats);
  }
  if (static_cast<Variant>(variant) == Variant::kKk) {
    if (parameter < processes) refuse("beta is {}; give at least {}", parameter, processes);
  } else if (parameter < 1 || parameter > kMaxLevels - 2) {
    refuse("inverse_epsilon is {}; give 1 to {}", parameter, kMaxLevels - 2);
  }
}

Algorithm Algorithm::kk(uint64_t jobs, unsigned processes, uint64_t beta) {
  return {static_cast<int>(Variant::kKk), jobs, processes, beta};
}

Algorithm Algorithm::iterative_kk(uint64_t jobs, unsigned processes, unsigned inverse_epsilon) {
  return {static_cast<int>(Variant::kIterativeKk), jobs, processes, inverse_epsilon};
}

Algorithm Algorithm::write_all(uint64_t jobs, unsigned processes, unsigned inverse_epsilon) {
  return {static_cast<int>(Variant::kWriteAll), jobs, processes, inverse_epsilon};
}

size_t Algorithm::memory_bytes() const {
  return SharedRegisters::bytes(plan_published(variant_, jobs_, processes_, parameter_));
}

uint64_t Algorithm::run(void* memory, size_t bytes, unsigned process,
                        const std::function<void(uint64_t)>& perform) const {
  if (process >= processes_) refuse("process is {}; give 0 to {}", process, processes_ - 1);
  if (bytes < memory_bytes()) refuse("the memory has {} bytes; map {}", bytes, memory_bytes());
  if (memory == nullptr || reinterpret_cast<uintptr_t>(memory) % SharedRegisters::kAlignment != 0) {
    refuse("the memory is null or not aligned to {} bytes; use mmap", SharedRegisters::kAlignment);
  }
  if (!perform) refuse("perform is empty; give a function that runs one job");

  const Shape shape = plan_published(variant_, jobs_, processes_, parameter_);
  const SharedRegisters registers(memory, shape);
  sign_in(registers, shape, variant_, process);
  uint64_t performed = 0;
  for (Published self(static_cast<Variant>(variant_), shape, process); !self.ended();) {
    const Range jobs = self.step(registers).value_or(Range{});
    for (uint64_t job = jobs.begin; job < jobs.end; ++job) perform(job);
    performed += jobs.size();
  }
  return performed;
}

}  // namespace atmost
