#include "common/time_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

namespace atmost {

std::string rfc3339(int64_t wall_time_ns) {
  const time_t whole = wall_time_ns / 1'000'000'000;
  tm parts{};
  ::gmtime_r(&whole, &parts);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}Z", parts.tm_year + 1900,
                     parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec,
                     std::max<int64_t>(wall_time_ns, 0) / 1000 % 1'000'000);
}

std::string span_text(double seconds) {
  const auto whole = static_cast<uint64_t>(std::clamp(seconds, 0.0, 1e12));
  if (whole < 10) return fmt::format("{:.1f}s", std::max(seconds, 0.0));
  if (whole < 60) return fmt::format("{}s", whole);
  if (whole < 3600) return fmt::format("{}m{:02}s", whole / 60, whole % 60);
  return fmt::format("{}h{:02}m", whole / 3600, whole / 60 % 60);
}

}  // namespace atmost
