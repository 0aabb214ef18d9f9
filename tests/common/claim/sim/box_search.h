// Every interleaving of three seats, which is too many states to visit one by one. Loads do not
// affect other seats, so given the order of the stores, what each seat may have read is
// independent of what the others have. This search branches only on stores and kills, and keeps
// for each seat the SET of states it may be in: a box stands for their product.
//
// It checks that no job starts twice and that no seat drains early, under sequential consistency.
#pragma once

#include <cstdint>

#include "common/claim/shape.h"
#include "tests/common/claim/sim/memory.h"

namespace atmost::sim {

// Returns the number of boxes. Throws Violation. Of the bugs it knows kNoRecoveryOfNext.
uint64_t search_boxes(const Shape& shape, uint32_t kills, Bug bug);

}  // namespace atmost::sim
