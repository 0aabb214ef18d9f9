// `started`, compressed. A ticket is one attempt at one job: job + attempt * n. A seat's `run`
// register holds the consecutive tickets it started last, and its `started` log holds the runs
// before that. A run is one word, so starting the next ticket is one store.
//
//   | length | first ticket | unfinished |      the ticket field is as wide as the Shape needs
//
// `unfinished` is used only when jobs run at least once, and is about the run's last ticket. In
// the register it means "still running"; in the log it means "will never finish".
#pragma once

#include <bit>
#include <cstdint>

#include "common/claim/shape.h"
#include "common/range_set.h"

namespace atmost {

class RunFormat {
 public:
  static constexpr uint64_t kUnfinished = 1;

  explicit RunFormat(const Shape& shape)
      : one_more_(std::bit_ceil(shape.jobs * shape.max_attempts) * 2) {}

  uint64_t single(uint64_t ticket) const { return one_more_ + ticket * 2; }
  uint64_t extended(uint64_t word) const { return word + one_more_; }
  uint64_t longest() const { return UINT64_MAX >> std::countr_zero(one_more_); }

  Range tickets(uint64_t word) const {
    const uint64_t first = (word & (one_more_ - 1)) / 2;
    return {first, first + (word >> std::countr_zero(one_more_))};
  }
  static bool unfinished(uint64_t word) { return (word & kUnfinished) != 0; }

 private:
  uint64_t one_more_;
};

}  // namespace atmost
