// Asks the daemon of a state directory to do what its owner could do directly. The daemon's
// refusals and failures are thrown as if they were ours.
#pragma once

#include <string>

#include "daemon/batch/decisions.h"
#include "daemon/intake/submission.h"

namespace atmost {

// Durable once it returns.
Receipt submit_to_service(const StateDir& dir, File staged, const SubmitOptions& options);

std::string decide_through_service(const StateDir& dir, const Decision& decision);

}  // namespace atmost
