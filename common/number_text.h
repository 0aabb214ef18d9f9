// A count as it is shown to people.
#pragma once

#include <cstdint>
#include <string>

namespace atmost {

// 1,234,567
inline std::string grouped(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t at = digits.size(); at > 3;) digits.insert(at -= 3, ",");
  return digits;
}

}  // namespace atmost
