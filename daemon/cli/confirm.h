// --confirm: shows what a submission would start, and asks a person.
#pragma once

#include "daemon/cli/intake.h"

namespace atmost::cli {

// Returns only after a yes, and stores nothing. `limit` is that of --limit.
void confirm(const GlobalOptions& global, const StateDir& dir, const Intake& intake,
             std::optional<uint64_t> limit);

}  // namespace atmost::cli
