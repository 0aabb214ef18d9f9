// The automaton of KK(beta) for one seat: announce a super-job in `next`, read the others' `next`
// and then their `done`, and win it if it is in neither. One function per action of the paper,
// each with at most one shared access. What winning means, and what follows the end, is up to
// the owner: published.h or dispatcher.h.
//
// DONE is not stored. NEXT is always chosen from FREE, so it is in DONE once it has left FREE.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "common/claim/rank.h"
#include "common/claim/register_log.h"
#include "common/claim/registers.h"
#include "common/claim/roster.h"
#include "common/claim/shape.h"
#include "common/range_set.h"

namespace atmost {

class Kk {
 public:
  enum class Status : uint8_t { kCompNext, kSetNext, kGatherTry, kGatherDone, kCheck, kDo, kEnd };

  // Seats below `known_seats` are read without asking whether they have joined.
  Kk(const Shape& shape, uint32_t seat, uint32_t known_seats)
      : beta_(shape.beta), workers_(shape.workers), p_(seat), roster_(known_seats, shape.seats) {}

  // Levels must be entered in rising order.
  void enter(uint32_t level, RangeSet free) {
    level_ = level;
    free_ = std::move(free);
    restart();
  }

  // Forgets NEXT and TRY.
  void restart() {
    try_.clear();
    next_ = 0;
    status_ = Status::kCompNext;
  }

  // Computes FREE and TRY afresh. They are ready when the status is kCheck.
  void regather() {
    try_.clear();
    status_ = Status::kGatherTry;
  }

  // One action. Does nothing at kDo, where the owner performs NEXT and calls done(), or at kEnd.
  void step(ClaimRegisters auto& registers, const LogWriter& own_done) {
    switch (status_) {
      case Status::kCompNext:
        return comp_next();
      case Status::kSetNext:
        return set_next(registers);
      case Status::kGatherTry:
        return gather_try(registers);
      case Status::kGatherDone:
        return gather_done(registers, own_done);
      case Status::kCheck:
        return check();
      case Status::kDo:
      case Status::kEnd:
        return;
    }
  }

  void done(ClaimRegisters auto& registers, LogWriter& own_done) {
    own_done.append(registers, DoneEntry{level_, next_}.encode());
    pos_[p_] = own_done.size();
    free_.erase({next_, next_ + 1});
    status_ = Status::kCompNext;
  }

  // What comp_next would choose if FREE were `free`.
  std::optional<uint64_t> choose(const RangeSet& free) const {
    const uint32_t m = std::max(workers_, roster_.known());
    const uint64_t beta = std::max<uint64_t>(beta_, m);
    if (free.size() < beta) return std::nullopt;
    if (free.size() - beta < m && count_untried(free, try_) < beta) return std::nullopt;
    return choose_untried(free, try_, p_, m);
  }

  Status status() const { return status_; }
  uint64_t next() const { return next_; }
  const RangeSet& free() const { return free_; }
  const TrySet& tried() const { return try_; }
  auto state() const { return std::tie(status_, level_, q_, next_, roster_, free_, try_, pos_); }

 private:
  void comp_next() {
    const std::optional<uint64_t> choice = choose(free_);
    status_ = choice ? Status::kSetNext : Status::kEnd;
    next_ = choice.value_or(0);
    try_.clear();
  }

  void set_next(ClaimRegisters auto& registers) {
    registers.store(Cell::next(p_, level_), announced(next_));
    registers.fence();
    status_ = Status::kGatherTry;
  }

  void gather_try(ClaimRegisters auto& registers) {
    if (q_ == roster_.known()) {
      if (roster_.grow(registers)) return;
      pos_.resize(q_);
      q_ = 0;
      status_ = Status::kGatherDone;
      return;
    }
    const uint64_t word = q_ == p_ ? 0 : registers.load(Cell::next(q_, level_));
    if (word != 0) try_.insert(word - 1);
    ++q_;
  }

  // A seat reads its own log only for what earlier holders wrote there.
  void gather_done(ClaimRegisters auto& registers, const LogWriter& own_done) {
    const bool known = q_ == p_ && pos_[q_] == own_done.size();
    const uint64_t word = known ? 0 : registers.load({Cell::Kind::kDone, q_, pos_[q_]});
    const DoneEntry entry = DoneEntry::decode(word);
    if (word != 0 && entry.level <= level_) {
      if (entry.level == level_) free_.erase({entry.super_job, entry.super_job + 1});
      ++pos_[q_];
    } else if (++q_ == roster_.known()) {
      q_ = 0;
      status_ = Status::kCheck;
    }
  }

  void check() {
    status_ = !try_.contains(next_) && free_.contains(next_) ? Status::kDo : Status::kCompNext;
  }

  uint64_t beta_;
  uint32_t workers_;
  uint32_t p_;
  Status status_ = Status::kEnd;
  uint32_t level_ = 0;
  uint32_t q_ = 0;
  uint64_t next_ = 0;
  Roster roster_;
  RangeSet free_;
  TrySet try_;
  std::vector<uint64_t> pos_;
};

}  // namespace atmost
