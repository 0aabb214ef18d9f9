// What an HTTP status says of a job.
#pragma once

#include <string>

#include "config/job/exit_codes.h"

namespace atmost {

Answer answer_of_status(const JobSpec& spec, int status);

// "HTTP 404 Not Found"
std::string describe_status(int status);

}  // namespace atmost
