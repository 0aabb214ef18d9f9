// The variables that tell a process which job it is about.
#pragma once

#include <algorithm>
#include <string>

#include "config/job/invocation.h"

namespace atmost {

// A job file that sets the variable itself keeps its own.
inline void add_idempotency_key(Invocation& invocation, const std::string& key) {
  constexpr std::string_view kStart = "ATMOST_IDEMPOTENCY_KEY=";
  const auto sets_it = [&](const std::string& each) { return each.starts_with(kStart); };
  if (std::none_of(invocation.env.begin(), invocation.env.end(), sets_it)) {
    invocation.env.push_back(std::string(kStart) + key);
  }
}

}  // namespace atmost
