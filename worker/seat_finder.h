// Finds a worker a free seat. Low seats are better, since a gather reads every seat up to the
// highest in use. But the kernel walks all of a file's locks for each try, so a thousand workers
// that each counted up from zero would spend many seconds on it.
#pragma once

#include <cstdint>
#include <optional>

#include "worker/round.h"

namespace atmost {

// Takes the seat's lock and closes its last journal. `last` is where this worker sat before.
std::optional<uint32_t> take_seat(const Round& round, std::optional<uint32_t> last);

}  // namespace atmost
