// The time since boot, suspension included, which no setting of the wall clock changes.
//
// A batch with `idempotent_for` adds a fixed offset to it, and labels its attempts with the sum.
// That reads like the wall clock, and never goes back.
#pragma once

#include <cstdint>
#include <string>

namespace atmost {

int64_t boot_time_ns();

// Differs after each boot.
const std::string& boot_id();

// Whether the kernel says that a time service keeps the wall clock right.
bool wall_clock_is_synchronised();

// The later of the two clocks: the wall clock also counts a time for which a VM was frozen.
int64_t latest_time_ns(int64_t offset_ns);

}  // namespace atmost
