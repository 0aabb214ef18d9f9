// A 64-bit hash of anything that has state(), or is built from such things. Two of 10^8 states
// share one with probability below 0.1%, and then the search merely skips one of them.
#pragma once

#include <cstdint>
#include <tuple>
#include <type_traits>

#include "common/range_set.h"

namespace atmost::sim {

class Fingerprint {
 public:
  template <class T>
  void add(const T& value) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      hash_ = (hash_ ^ static_cast<uint64_t>(value)) * 0x9e3779b97f4a7c15 + 1;
      hash_ ^= hash_ >> 29;
    } else if constexpr (std::is_pointer_v<T>) {
      if (value != nullptr) add(*value);
    } else if constexpr (std::is_same_v<T, Range>) {
      add(std::tie(value.begin, value.end));
    } else if constexpr (requires { value.state(); }) {
      add(value.state());
    } else if constexpr (requires { value.begin(); }) {
      for (const auto& element : value) add(element);
      add(UINT64_MAX);
    } else {
      std::apply([this](const auto&... parts) { (add(parts), ...); }, value);
    }
  }

  uint64_t value() const { return hash_; }

 private:
  uint64_t hash_ = 0;
};

}  // namespace atmost::sim
