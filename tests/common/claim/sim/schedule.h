// One random schedule. The seed decides everything: the algorithm, its Shape, the memory model,
// the order of steps and the faults.
#pragma once

#include <cstdint>

#include "tests/common/claim/sim/memory.h"

namespace atmost::sim {

// Throws Violation. With `trace`, prints every access.
void run_schedule(uint64_t seed, Bug bug, bool trace);

}  // namespace atmost::sim
