// What an HTTP status says of a job.
#pragma once

#include <string>

#include "config/job/exit_codes.h"

namespace atmost {

Answer answer_of_status(const JobSpec& spec, int status);

// "HTTP 404 Not Found"
std::string describe_status(int status);

// An outcome keeps a status where it would an exit code. A batch may have both, from before and
// after its job file was changed.
bool is_status(const JobSpec& spec, int code);
// As describe_status, or "exit code 3".
std::string describe_code(const JobSpec& spec, int code);

}  // namespace atmost
