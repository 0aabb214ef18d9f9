// `results`: names for the values that `atmost jobs` picks out of each job's output.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "config/job/setting.h"

namespace atmost::setting_type {

struct Results {
  // Each name with its JSON pointer, in the order written.
  using Value = std::vector<std::pair<std::string, std::string>>;
  static Value read(const Setting& setting);
  static std::string problem(const Value& results);
};

}  // namespace atmost::setting_type
