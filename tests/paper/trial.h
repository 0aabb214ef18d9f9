// One execution of a published algorithm: m processes on real registers, interleaved by one
// thread, so that every shared access and every job can be counted and a seed repeats it.
#pragma once

#include <cstdint>
#include <vector>

#include "common/claim/published.h"
#include "common/claim/shape.h"

namespace atmost::paper {

struct Trial {
  Published::Variant variant;
  Shape shape;
  uint64_t seed = 0;
  // Process p < crash_points.size() dies just before its job number crash_points[p], from 0.
  std::vector<uint64_t> crash_points;
  // The paper's adversary: each doomed process runs alone, up to its death, before the others.
  bool doomed_go_first = false;
  // Whether the seed also picks a hostile style of schedule. Otherwise the processes take turns.
  bool hostile = false;
};

struct Outcome {
  uint64_t undone = 0;
  uint64_t repeats = 0;
  uint32_t crashes = 0;
  uint64_t accesses = 0;
  // In the paper's model: 1 for a job, and log n for an access and the set operation it leads to.
  double work_per_job = 0;
  std::vector<uint64_t> collisions;  // of p with q, at p * m + q
};

Outcome run_trial(const Trial& trial);

}  // namespace atmost::paper
