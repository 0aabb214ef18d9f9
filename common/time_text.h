// A time as it is shown and exported.
#pragma once

#include <cstdint>
#include <string>

namespace atmost {

std::string rfc3339(int64_t wall_time_ns);  // in UTC, to the microsecond

}  // namespace atmost
