// How many jobs a host asks for. Whatever it holds is in doubt if it is lost, so that is one for
// each worker and half a second of work: two grants of a quarter of a second.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "common/clock.h"

namespace atmost {

class Appetite {
 public:
  double jobs_per_second() const { return rate_; }

  // Running and unstarted ones together.
  uint64_t jobs_to_hold(uint32_t workers) const {
    const auto ahead = static_cast<uint64_t>(rate_ * kSecondsAhead);
    // No worker waits for a grant between short jobs; and no job waits behind a long one.
    return workers + (rate_ * 2 >= workers ? std::max<uint64_t>(ahead, workers) : ahead);
  }

  void note_grant() {
    granted_at_ = now();
    ended_since_grant_ = 0;
    dry_at_.reset();
  }
  // Every job that the host holds has ended.
  void note_dry() { dry_at_ = dry_at_.value_or(now()); }

  void note_ended(uint64_t jobs) {
    const Instant last = std::exchange(noted_at_, now());
    ended_since_grant_ += jobs;
    const auto since_grant = static_cast<double>(ended_since_grant_);
    if (dry_at_ && jobs > 0) {
      // The time without work says nothing of the pace. A few quick jobs say little.
      rate_ = std::min(since_grant / std::max(seconds(*dry_at_ - granted_at_), 1e-3),
                       since_grant * kMostGrowth / kSecondsAhead);
    } else {
      rate_ += (static_cast<double>(jobs) / std::max(seconds(now() - last), 0.1) - rate_) * 0.3;
    }
  }

 private:
  static constexpr double kSecondsAhead = 0.5;
  static constexpr double kMostGrowth = 64;

  double rate_ = 0;
  Instant noted_at_ = now();
  Instant granted_at_ = now();
  std::optional<Instant> dry_at_;
  uint64_t ended_since_grant_ = 0;
};

}  // namespace atmost
