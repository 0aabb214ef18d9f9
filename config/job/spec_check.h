// The rules that a job's settings obey, whether they come from a job file or, as JSON, from a
// client of the service. None of them looks at the file system.
#pragma once

#include <string>
#include <string_view>

#include "config/job/job_spec.h"
#include "config/job/setting_lines.h"

namespace atmost {

void check_spec(const JobSpec& spec, const SettingLines& lines);

// Refuses what cannot name a batch, a queue or a function, in a message that starts with `where`.
void check_name(std::string_view name, std::string_view setting, std::string_view where);

}  // namespace atmost
