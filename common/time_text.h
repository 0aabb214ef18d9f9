// A time as it is shown and exported.
#pragma once

#include <cstdint>
#include <string>

namespace atmost {

std::string rfc3339(int64_t wall_time_ns);  // in UTC, to the microsecond
std::string span_text(double seconds);      // 1h02m, 3m05s, 4.2s

}  // namespace atmost
