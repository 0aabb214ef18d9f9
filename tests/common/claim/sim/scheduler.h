// Chooses the seat that moves next. A uniform choice almost never holds one seat still while
// another does a whole job, which most races need, so most styles are hostile.
#pragma once

#include <cstdint>
#include <vector>

#include "common/claim/registers.h"
#include "tests/common/claim/sim/random.h"

namespace atmost::sim {

class Scheduler {
 public:
  enum class Style : uint8_t {
    kUniform,
    kLockstep,
    kBursts,
    kAmbush,  // stalls a seat just after it has touched one kind of register
  };

  Scheduler(Style style, uint32_t seats, Random& random)
      : style_(style),
        random_(random),
        trigger_(static_cast<Cell::Kind>(random.below(7))),
        span_(4U << random.below(5)),
        stalled_until_(seats) {}

  static Style any_style(Random& random) {
    return random.one_in(2) ? Style::kAmbush : static_cast<Style>(random.below(3));
  }

  // `touched` is what the seat chosen last did with its turn.
  uint32_t pick(Cell::Kind touched) {
    const auto seats = static_cast<uint32_t>(stalled_until_.size());
    ++now_;
    if (style_ == Style::kLockstep) return seat_ = (seat_ + 1) % seats;
    if (style_ == Style::kBursts && !random_.one_in(span_)) return seat_;
    if (style_ == Style::kAmbush && random_.one_in(touched == trigger_ ? 2 : 32)) {
      stalled_until_[seat_] = now_ + random_.below(2 * span_);
    }
    seat_ = random_.below(seats);
    for (uint32_t i = 0; i < seats && stalled_until_[seat_] > now_; ++i) {
      seat_ = (seat_ + 1) % seats;
    }
    return seat_;
  }

 private:
  Style style_;
  Random& random_;
  Cell::Kind trigger_;
  uint32_t span_;
  uint32_t seat_ = 0;
  uint64_t now_ = 0;
  std::vector<uint64_t> stalled_until_;
};

}  // namespace atmost::sim
