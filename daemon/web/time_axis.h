// Places times across a chart. A batch that ran for a minute on Monday and was settled on Thursday
// would be a sliver on a plain axis, so the few long gaps in which nothing happened are cut short.
#pragma once

#include <cstdint>
#include <vector>

namespace atmost::web {

struct Period {
  int64_t begin_ns = 0;
  int64_t end_ns = 0;

  int64_t length_ns() const { return end_ns - begin_ns; }
};

class TimeAxis {
 public:
  // `busy` is when something happened, in any order. It must not be empty.
  explicit TimeAxis(std::vector<Period> busy);

  // From 0 to 1.
  double place_of(int64_t time_ns) const;
  int64_t time_at(double place) const;

  // How long the whole width would be at the scale that holds outside the cuts.
  double seconds_across() const;
  const std::vector<Period>& cuts() const { return cuts_; }

 private:
  struct Knot {
    int64_t time_ns;
    double place;
  };

  std::vector<Period> cuts_;
  std::vector<Knot> knots_;  // the axis is straight between them
  double ns_across_ = 0;
};

}  // namespace atmost::web
