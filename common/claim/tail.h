// The decisions of the tail, where the last jobs are claimed one by one, and of the closing sweep
// of an at-least-once batch, which is the same protocol over repeats. They are functions of a
// Survey and touch no register.
#pragma once

#include <cstdint>
#include <optional>
#include <tuple>
#include <vector>

#include "common/claim/shape.h"
#include "common/claim/survey.h"

namespace atmost {

class Tail {
 public:
  enum class Contest : uint8_t {
    kWon,
    kLost,       // started elsewhere, no longer needed, or a lower seat intends it too
    kContested,  // only higher seats intend it too, and they will withdraw if they are running
  };

  struct Holder {
    uint32_t seat;
    uint64_t ticket;
    bool running;
  };

  Tail(const Shape& shape, uint32_t seat)
      : jobs_(shape.jobs), workers_(shape.workers), p_(seat), ordered_(shape.ordered != 0) {}

  // A ticket that is needed and under no other seat's intent.
  std::optional<uint64_t> choose(const Survey& survey) const;
  // The same, among `wanted` only.
  std::optional<uint64_t> choose_from(const RangeSet& wanted, const Survey& survey) const;

  // Requires a survey that began after this seat announced its intent for `ticket`.
  Contest judge(const Survey& survey, uint64_t ticket) const;

  // A seat that keeps the batch from being drained. They take turns, so that one which is
  // stopped does not hide one which is dead.
  std::optional<Holder> next_holder(const Survey& survey);

  // Allows a repeat of `ticket` for as long as surveys show another seat still holding it.
  void declare_overdue(const Survey& survey, uint64_t ticket);

  auto state() const { return std::tie(turn_, overdue_); }

 private:
  bool needed(const Survey& survey, uint64_t ticket) const;
  bool held(const Survey& survey, uint64_t ticket) const;

  uint64_t jobs_;
  uint32_t workers_;
  uint32_t p_;
  bool ordered_;
  uint32_t turn_ = 0;
  std::vector<uint64_t> overdue_;
};

}  // namespace atmost
