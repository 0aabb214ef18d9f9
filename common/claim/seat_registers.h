// The registers that only a seat's holder writes, and their recovery. A holder may die between
// any two stores, a recovering one too, so every action leaves words from which the next holder
// can go on. Whoever uses a Seat must hold that seat's lock.
#pragma once

#include <cstdint>
#include <tuple>

#include "common/claim/register_log.h"
#include "common/claim/registers.h"
#include "common/claim/run_word.h"
#include "common/claim/shape.h"
#include "common/error.h"

namespace atmost {

class Seat {
 public:
  Seat(const Shape& shape, uint32_t seat)
      : format_(shape),
        seat_(seat),
        levels_(shape.levels),
        log_capacity_(shape.log_capacity),
        unfinished_(shape.max_attempts > 1 ? RunFormat::kUnfinished : 0),
        done_(Cell::Kind::kDone, seat),
        started_(Cell::Kind::kStarted, seat) {
    ATMOST_CHECK(seat < shape.seats);
  }

  [[gnu::always_inline]] void intend(ClaimRegisters auto& registers, uint64_t ticket) const {
    registers.store(Cell::intent(seat_), announced(ticket));
    registers.fence();
  }

  void withdraw(ClaimRegisters auto& registers) const { registers.store(Cell::intent(seat_), 0); }

  // Marks the ticket after the last one started. Requires it to be below run_limit().
  [[gnu::always_inline]] void start_adjacent(ClaimRegisters auto& registers) {
    set_run(registers, format_.extended(run_) | unfinished_);
  }

  // One step of marking any ticket started. True when it is.
  bool start(ClaimRegisters auto& registers, uint64_t ticket) {
    if (run_ != 0 && ticket == run().end && ticket < run_limit()) {
      start_adjacent(registers);
    } else if (run_ != 0 && run_ != started_.last()) {
      started_.append(registers, run_);
      return false;
    } else {
      set_run(registers, format_.single(ticket) | unfinished_);
    }
    return true;
  }

  void finish(ClaimRegisters auto& registers) {
    if (RunFormat::unfinished(run_)) set_run(registers, run_ & ~RunFormat::kUnfinished);
  }

  // One step of publishing that the last ticket will never finish. True when it is published.
  bool abandon(ClaimRegisters auto& registers) {
    if (!RunFormat::unfinished(run_)) return true;
    if (run_ != started_.last()) {
      started_.append(registers, run_);
    } else {
      set_run(registers, 0);
    }
    return false;
  }

  // One step of recovery. True when the seat holds nothing; a further call starts over.
  bool recover(ClaimRegisters auto& registers) {
    switch (stage_) {
      case Stage::kSkipDone:
        return advance_if(!done_.skip(registers));
      case Stage::kSkipStarted:
        return advance_if(!started_.skip(registers));
      case Stage::kFindLevel:  // what was announced at a level that has ended no longer matters
        if (level_ == levels_ || registers.load(Cell::flag(level_)) == 0) return advance_if(true);
        ++level_;
        return false;
      case Stage::kReadNext:
        next_ = level_ == levels_ ? 0 : registers.load(Cell::next(seat_, level_));
        return advance_if(true);
      case Stage::kRetireNext:  // it may be half run, so nobody may win it again
        if (next_ != 0) done_.append(registers, DoneEntry{level_, next_ - 1}.encode());
        return advance_if(true);
      case Stage::kClearNext:
        if (next_ != 0) registers.store(Cell::next(seat_, level_), 0);
        next_ = 0;
        return advance_if(true);
      case Stage::kReadRun:
        run_ = registers.load(Cell::run(seat_));
        return advance_if(true);
      case Stage::kAbandon:
        return advance_if(abandon(registers));
      case Stage::kWithdraw:
        withdraw(registers);
        stage_ = Stage::kSkipDone;
    }
    return true;
  }

  // Room for one more super-job, for closing this run and abandoning the next, and for the zero
  // that ends each log. So recovery, which only completes what was begun, always fits.
  bool can_announce() const { return done_.size() + 2 <= log_capacity_; }
  bool can_start() const { return started_.size() + 3 <= log_capacity_; }

  uint32_t id() const { return seat_; }
  // The first level whose flag the last recovery found clear.
  uint32_t open_level() const { return level_; }
  Range run() const { return format_.tickets(run_); }
  uint64_t run_limit() const { return run().begin + format_.longest(); }
  LogWriter& done() { return done_; }
  auto state() const { return std::tie(stage_, level_, next_, run_, done_, started_); }

 private:
  enum class Stage : uint8_t {
    kSkipDone,
    kSkipStarted,
    kFindLevel,
    kReadNext,
    kRetireNext,
    kClearNext,
    kReadRun,
    kAbandon,
    kWithdraw
  };

  bool advance_if(bool stage_is_over) {
    if (stage_is_over) stage_ = static_cast<Stage>(static_cast<uint8_t>(stage_) + 1);
    return false;
  }

  [[gnu::always_inline]] void set_run(ClaimRegisters auto& registers, uint64_t word) {
    registers.store(Cell::run(seat_), word);
    run_ = word;
  }

  RunFormat format_;
  uint32_t seat_;
  uint32_t levels_;
  uint64_t log_capacity_;
  uint64_t unfinished_;
  Stage stage_ = Stage::kSkipDone;
  uint32_t level_ = 0;
  uint64_t next_ = 0;
  uint64_t run_ = 0;
  LogWriter done_;
  LogWriter started_;
};

// Releases whatever a dead holder of `seat` left. For anyone who holds that seat's lock.
void recover_seat(ClaimRegisters auto registers, const Shape& shape, uint32_t seat) {
  for (Seat recovering(shape, seat); !recovering.recover(registers);) {
  }
}

}  // namespace atmost
