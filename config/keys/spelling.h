// One way in which a value may be written. Two values look alike if they share a spelling, unless
// both have merely been reduced to it: 14:30:45 looks like 14:30, but not like 14:30:46.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace atmost {

// Equal texts do not match if both are kLossy, or both kGuessed.
enum class Fidelity : uint8_t {
  kFaithful,
  kLossy,   // a part was dropped
  kGuessed  // a part was added, as when 3/4 is taken for a date
};

struct Spelling {
  std::string text;
  Fidelity fidelity = Fidelity::kFaithful;
};

using Spellings = std::vector<Spelling>;

}  // namespace atmost
