#include "daemon/web/time_axis.h"

#include <algorithm>
#include <cmath>

namespace atmost::web {
namespace {

constexpr size_t kMostCuts = 8;
constexpr double kCutWidth = 0.03;
constexpr int64_t kShortestCutNs = 500'000'000;
constexpr int64_t kShortestAxisNs = 1'000'000;

bool begins_earlier(const Period& a, const Period& b) { return a.begin_ns < b.begin_ns; }

// The longest gaps, as far as each would take over a third as much room as all that is kept.
std::vector<Period> worth_cutting(std::vector<Period> gaps, int64_t whole_ns) {
  std::sort(gaps.begin(), gaps.end(),
            [](const Period& a, const Period& b) { return a.length_ns() > b.length_ns(); });
  size_t count = 0;
  for (size_t i = 0; i < std::min(gaps.size(), kMostCuts); ++i) {
    whole_ns -= gaps[i].length_ns();
    if (gaps[i].length_ns() > std::max(whole_ns / 3, kShortestCutNs)) count = i + 1;
  }
  gaps.resize(count);
  std::sort(gaps.begin(), gaps.end(), begins_earlier);
  return gaps;
}

}  // namespace

TimeAxis::TimeAxis(std::vector<Period> busy) {
  std::sort(busy.begin(), busy.end(), begins_earlier);
  Period whole{busy.at(0).begin_ns, busy.at(0).begin_ns};
  std::vector<Period> gaps;
  for (const Period& period : busy) {
    if (period.begin_ns > whole.end_ns) gaps.push_back({whole.end_ns, period.begin_ns});
    whole.end_ns = std::max({whole.end_ns, period.begin_ns, period.end_ns});
  }
  cuts_ = worth_cutting(std::move(gaps), whole.length_ns());

  int64_t kept_ns = whole.length_ns();
  for (const Period& cut : cuts_) kept_ns -= cut.length_ns();
  whole.end_ns += std::max<int64_t>(kShortestAxisNs - kept_ns, 0);
  ns_across_ = static_cast<double>(std::max(kept_ns, kShortestAxisNs)) /
               (1 - kCutWidth * static_cast<double>(cuts_.size()));
  knots_.push_back({whole.begin_ns, 0});
  for (const Period& cut : cuts_) {
    const Knot last = knots_.back();
    const double place = last.place + static_cast<double>(cut.begin_ns - last.time_ns) / ns_across_;
    knots_.push_back({cut.begin_ns, place});
    knots_.push_back({cut.end_ns, place + kCutWidth});
  }
  knots_.push_back({whole.end_ns, 1});
}

double TimeAxis::place_of(int64_t time_ns) const {
  if (time_ns <= knots_.front().time_ns) return 0;
  for (size_t i = 1; i < knots_.size(); ++i) {
    const Knot& left = knots_[i - 1];
    const Knot& right = knots_[i];
    if (time_ns > right.time_ns) continue;
    return std::lerp(left.place, right.place,
                     static_cast<double>(time_ns - left.time_ns) /
                         static_cast<double>(right.time_ns - left.time_ns));
  }
  return 1;
}

int64_t TimeAxis::time_at(double place) const {
  for (size_t i = 1; i < knots_.size(); ++i) {
    const Knot& left = knots_[i - 1];
    const Knot& right = knots_[i];
    if (place >= right.place) continue;
    return left.time_ns + std::llround(static_cast<double>(right.time_ns - left.time_ns) *
                                       (place - left.place) / (right.place - left.place));
  }
  return knots_.back().time_ns;
}

double TimeAxis::seconds_across() const { return ns_across_ / 1e9; }

}  // namespace atmost::web
