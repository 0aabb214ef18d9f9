// Guesses the jobs that a seat will be handed next, so that they can be reserved on disk while it
// is still busy. A seat chooses from what it last gathered, so its next choice is known already;
// the guess is wrong only if that choice collides or the level ends. Safety never depends on it.
#pragma once

#include <cstdint>
#include <vector>

#include "common/claim/kk.h"
#include "common/claim/survey.h"
#include "common/claim/tail.h"
#include "common/range_set.h"

namespace atmost {

// Appends distinct jobs to `out` until it holds `count` of them.
class Forecast {
 public:
  Forecast(uint64_t jobs, uint64_t count, std::vector<Range>& out)
      : jobs_(jobs), room_(count), out_(out) {}

  // `current` is the job in hand, if any; the seat has then won kk.next().
  void at_level(const Kk& kk, RangeSet pool, uint64_t size, std::optional<uint64_t> current);
  void in_tail(const Tail& tail, const Survey& survey, Range own_run);

 private:
  // Moves members of `rest` that lie in `within` to the forecast.
  void take(RangeSet& rest, Range within);

  uint64_t jobs_;
  uint64_t room_;
  std::vector<Range>& out_;
};

}  // namespace atmost
