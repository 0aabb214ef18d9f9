// Why a batch waits or has halted: by name for programs, and in words for people.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "daemon/batch/batch_view.h"

namespace atmost {

// In the order of Halt.
inline constexpr std::array<std::string_view, 5> kHaltNames = {"", "retry_for", "halt_streak",
                                                               "cannot-start", "halt_after"};

inline std::string_view name_of(Halt halt) { return kHaltNames.at(static_cast<size_t>(halt)); }
inline std::string_view name_of(Slowdown slowdown) {
  if (slowdown == Slowdown::kNone) return "";
  return slowdown == Slowdown::kCannotStart ? "cannot-start" : "later";
}

// One line, safe to print. Empty if it has not.
std::string why_halted(const BatchView& view);

}  // namespace atmost
