// Visits every state that a small World can reach. Besides the World's own checks it shows that
// there is no dead end: from every state, plain steps can drain the batch.
#pragma once

#include <cstdint>

#include "tests/common/claim/sim/world.h"

namespace atmost::sim {

// Up to `faults` kills, abandons and overdue calls happen, at every possible moment. Returns the
// number of states. Throws Violation, after printing how it came about unless it was planted.
uint64_t search(const Shape& shape, uint32_t faults, bool buffered, Bug bug = Bug::kNone);

}  // namespace atmost::sim
