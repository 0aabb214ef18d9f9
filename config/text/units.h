// Quantities as people write them. Each needs its unit, and is empty if it cannot be read, so that
// the caller can say where it stood.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace atmost {

// "500ms", "1.5s", "2h", "1h30m", "7d". At most ten years.
std::optional<std::chrono::nanoseconds> parse_duration(std::string_view text);

// "512B", "64KiB", "1MB", "1.5 GiB". KB is 1,000 bytes; K and KiB are 1,024.
std::optional<uint64_t> parse_size(std::string_view text);

// "10/s", "500/h", "3/10m", as the time between two starts, rounded up.
std::optional<std::chrono::nanoseconds> parse_rate(std::string_view text);

}  // namespace atmost
