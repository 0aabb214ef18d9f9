// What a command's exit code says of its job: `retry_on`, `doubt_on` and their defaults.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/job_spec.h"

namespace atmost {

enum class Answer { kDone, kNo, kLater, kCannotTell };

// What `retry_on` and `doubt_on` say of a code that is no success. Empty if they say nothing.
std::optional<Answer> answer_by_settings(const JobSpec& spec, uint32_t code);

// `argv` is what was run.
Answer answer_of_exit(const JobSpec& spec, const std::vector<std::string>& argv, uint32_t code);

}  // namespace atmost
