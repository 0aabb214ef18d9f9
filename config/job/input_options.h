// The settings that override what would be detected about an input.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace atmost {

enum class Format { kCsv, kTsv, kJsonLines, kLines };

// Whatever is empty is detected.
struct InputOptions {
  std::optional<Format> format;
  std::optional<char> delimiter;
  std::string encoding;
  std::optional<uint64_t> skip_rows;
  std::vector<std::string> columns;
};

inline bool is_delimiter(char c) { return c > 0 && c != '"' && c != '\r' && c != '\n'; }

}  // namespace atmost
