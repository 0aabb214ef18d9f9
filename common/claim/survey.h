// What one seat knows of single jobs: it reads every `intent`, then every `started`. A seat moves
// its intent only after marking the job started, so in this order a job that is being started is
// seen in one or the other. For the same reason `run` is read before the log that it moves to.
#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

#include "common/claim/rank.h"
#include "common/claim/registers.h"
#include "common/claim/roster.h"
#include "common/claim/run_word.h"
#include "common/claim/shape.h"
#include "common/range_set.h"

namespace atmost {

class Survey {
 public:
  // Tickets are announced(): zero is none.
  struct SeatView {
    uint64_t intent = 0;
    uint64_t running = 0;
    uint64_t pos = 0;

    auto state() const { return std::tie(intent, running, pos); }
  };

  Survey(const Shape& shape, uint32_t seat)
      : format_(shape),
        jobs_(shape.jobs),
        tickets_(shape.jobs * shape.max_attempts),
        p_(seat),
        roster_(seat + 1, shape.seats),
        seats_(seat + 1),
        wanted_({0, shape.jobs}) {}

  // One read. True when the survey is complete; a further call begins another.
  bool step(ClaimRegisters auto& registers) {
    switch (stage_) {
      case Stage::kIntent:
        gather_intent(registers);
        return false;
      case Stage::kRun:
        gather_run(registers);
        return false;
      case Stage::kLog:
        gather_log(registers);
    }
    return stage_ == Stage::kIntent;
  }

  void note_started(Range tickets);

  // First attempts, and repeats of abandoned attempts, that are not known to have started.
  const RangeSet& wanted() const { return wanted_; }
  // The ticket that follows this one may still be claimed.
  bool can_repeat(uint64_t ticket) const { return ticket + jobs_ < tickets_ && !repeated(ticket); }
  bool repeated(uint64_t ticket) const { return spent_repeats_.contains(ticket + jobs_); }
  // The intents of the other seats.
  TrySet intents() const;
  const std::vector<SeatView>& seats() const { return seats_; }
  auto state() const { return std::tie(stage_, q_, seats_, wanted_, spent_repeats_); }

 private:
  enum class Stage : uint8_t { kIntent, kRun, kLog };

  void gather_intent(ClaimRegisters auto& registers) {
    if (q_ == 0) {
      for (SeatView& seat : seats_) seat = {.pos = seat.pos};
    }
    if (q_ < seats_.size()) {
      if (q_ != p_) seats_[q_].intent = registers.load(Cell::intent(q_));
      ++q_;
    } else if (roster_.grow(registers)) {
      seats_.emplace_back();
    } else {
      q_ = 0;
      stage_ = Stage::kRun;
    }
  }

  void gather_run(ClaimRegisters auto& registers) {
    const uint64_t word = registers.load(Cell::run(q_));
    const Range tickets = format_.tickets(word);
    note_started(tickets);
    seats_[q_].running = RunFormat::unfinished(word) ? announced(tickets.end - 1) : 0;
    stage_ = Stage::kLog;
  }

  void gather_log(ClaimRegisters auto& registers) {
    const uint64_t word = registers.load({Cell::Kind::kStarted, q_, seats_[q_].pos});
    if (word != 0) {
      note_logged(word);
      ++seats_[q_].pos;
    } else if (++q_ < seats_.size()) {
      stage_ = Stage::kRun;
    } else {
      q_ = 0;
      stage_ = Stage::kIntent;
    }
  }

  void note_logged(uint64_t word);

  RunFormat format_;
  uint64_t jobs_;
  uint64_t tickets_;
  uint32_t p_;
  Stage stage_ = Stage::kIntent;
  uint32_t q_ = 0;
  Roster roster_;
  std::vector<SeatView> seats_;
  RangeSet wanted_;
  RangeSet spent_repeats_;  // started, or overtaken by a later attempt
};

}  // namespace atmost
