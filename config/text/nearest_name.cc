#include "config/text/nearest_name.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "config/text/unicode.h"

namespace atmost {

size_t edit_distance(std::string_view a, std::string_view b) {
  constexpr size_t kCompared = 64;
  a = a.substr(0, kCompared);
  b = b.substr(0, kCompared);
  std::array<std::array<uint8_t, kCompared + 1>, kCompared + 1> cost{};
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      auto best = static_cast<int>(i + j);
      if (i > 0 && j > 0) {
        best = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                         cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      }
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        best = std::min(best, cost[i - 2][j - 2] + 1);
      }
      cost[i][j] = static_cast<uint8_t>(best);
    }
  }
  return cost[a.size()][b.size()];
}

std::optional<std::string> nearest_name(std::string_view wrong,
                                        const std::vector<std::string>& names) {
  const std::string wanted = fold_case(wrong.substr(0, 256));
  std::optional<std::string> nearest;
  size_t least = SIZE_MAX;
  for (const std::string& name : names) {
    const std::string folded = fold_case(name);
    const size_t distance = edit_distance(wanted, folded);
    const bool overlaps =
        std::min(wanted.size(), folded.size()) >= 3 &&
        (folded.find(wanted) != std::string::npos || wanted.find(folded) != std::string::npos);
    const bool close = distance <= 1 || 5 * distance <= 2 * std::max(wanted.size(), folded.size());
    if ((close || overlaps) && distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string suggest_name(std::string_view wrong, const std::vector<std::string>& names) {
  if (const auto nearest = nearest_name(wrong, names)) {
    return fmt::format("did you mean `{}`?", excerpt(*nearest));
  }
  if (names.empty()) return "there are none to choose from";
  constexpr size_t kListed = 30;
  std::string list = "choose from ";
  for (size_t i = 0; i < std::min(names.size(), kListed); ++i) {
    list += fmt::format("{}`{}`", i == 0 ? "" : ", ", excerpt(names[i]));
  }
  return names.size() > kListed ? fmt::format("{} and {} more", list, names.size() - kListed)
                                : list;
}

}  // namespace atmost
