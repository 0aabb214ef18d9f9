// Hands the jobs of a batch to one seat, each at most once, using loads, stores and fences only.
// It is IterativeKK with three additions, so that a kill costs one job and no fault costs none:
//
//   levels   win a super-job (kk.h); for each of its jobs write `intent`, fence, read the level's
//            flag, and if that is clear mark the job started
//   collect  once the flag is set, survey the seats (survey.h): jobs that are neither intended
//            nor started are the pool of the next level, whoever had won them
//   tail     after the last level write `intent`, fence, survey, and start the job if nobody else
//            intends or has started it (tail.h)
//
// Recovery (seat.h) comes first. The caller must hold the seat's lock from the first next() until
// leave(). After an exception, discard the object. docs/algorithms.md has the safety argument.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "common/claim/forecast.h"
#include "common/claim/kk.h"
#include "common/claim/registers.h"
#include "common/claim/seat_registers.h"
#include "common/claim/shape.h"
#include "common/claim/survey.h"
#include "common/claim/tail.h"
#include "common/range_set.h"

namespace atmost {

struct Claim {
  enum class Kind : uint8_t {
    kJob,      // run `job`; it is already marked started
    kWait,     // `seat` holds `job`: sleep briefly, or lock and recover that seat, and ask again
    kDrained,  // every job has started (at least once: has finished, or used up its attempts)
    kFull,     // this seat's log is full: leave(), and go on in fresh registers
    kLeft,     // only from step(), at the end of begin_leave()
  };

  Kind kind;
  uint64_t job = 0;
  uint32_t attempt = 0;  // 0 for the first, k for repeat k
  uint32_t seat = 0;
  bool running = false;  // kWait: the seat has started the job, and not just announced it
};

template <ClaimRegisters Registers>
class Dispatcher {
 public:
  // Touches no register.
  Dispatcher(Registers registers, const Shape& shape, uint32_t seat)
      : registers_(std::move(registers)),
        seat_(shape, seat),
        shape_(shape),
        joining_(0, shape.seats),
        kk_(shape, seat, seat + 1),
        survey_(shape, seat),
        tail_(shape, seat) {}

  // Asking for a job says that the one in hand has finished, unless it was abandoned.
  Claim next() {
    if (next_adjacent()) return claim_of(Claim::Kind::kJob, ticket_, seat_.id());
    for (;;) {
      if (const std::optional<Claim> claim = step()) return *claim;
    }
  }

  // The hot path: claims the first attempt at the job after the one in hand. If false, call
  // next() or leave().
  [[gnu::always_inline]] bool next_adjacent() {
    if (ticket_ + 1 >= adjacent_end_) [[unlikely]] {
      return false;
    }
    seat_.intend(registers_, ++ticket_);
    if (!check_flag()) [[unlikely]] {
      return false;
    }
    seat_.start_adjacent(registers_);
    return true;
  }

  // Between jobs: releases everything. The lock may then be dropped. After taking it again,
  // next() on this same object rejoins, and reads only what was logged in the meantime.
  void leave() {
    begin_leave();
    next();
  }

  // At least once: the job in hand will not finish, and is to be repeated if attempts remain.
  void abandon() {
    begin_abandon();
    while (phase_ == Phase::kAbandon) step();
  }

  // At least once: the job of this kWait has been held for too long. next() repeats it, if
  // attempts remain and it is still held by then.
  void declare_overdue(const Claim& wait) {
    tail_.declare_overdue(survey_, wait.job + wait.attempt * shape_.jobs);
  }

  // Replaces `out` with at most `count` jobs that this seat will probably be handed after the one
  // in hand, likeliest first. Touches no register. Repeats are not forecast, and nothing is
  // before the first next() or after leave().
  void forecast(uint64_t count, std::vector<Range>& out) const;

  // The same operations, one shared access at a time. next() is step() until it has an answer.
  std::optional<Claim> step();
  void begin_leave() { stop_at(Phase::kLeave); }
  void begin_abandon() {
    if (phase_ == Phase::kRunning) stop_at(Phase::kAbandon);
  }

  // Everything that decides which registers are touched next, for searches of the state space.
  auto state() const {
    const bool has_ticket = phase_ >= Phase::kIntend && phase_ <= Phase::kTailJudge;
    return std::tuple(phase_, level_, entered_, patience_, has_ticket ? ticket_ : 0, adjacent_end_,
                      &seat_, &joining_, &survey_, in_tail() ? nullptr : &kk_, &pool_,
                      shape_.max_attempts > 1 ? &tail_ : nullptr);
  }

 private:
  enum class Phase : uint8_t {
    kRecover,
    kJoin,
    kContest,
    kIntend,  // from here to kTailJudge, ticket_ is in use
    kCheckFlag,
    kStart,
    kRunning,
    kAbandon,
    kFinish,
    kTailIntend,
    kTailJudge,
    kRetire,
    kInterrupted,
    kRaiseFlag,
    kBeginCollect,
    kCollect,
    kTailLook,
    kTailWithdraw,
    kLeave,
    kRelease,
    kFull,
  };

  // Looks again this often at a job that a higher seat intends too, before trying another.
  static constexpr uint8_t kPatience = 2;

  [[gnu::always_inline]] bool check_flag() {
    if (registers_.load(Cell::flag(level_)) == 0) [[likely]] {
      return true;
    }
    stop_at(Phase::kInterrupted);
    return false;
  }

  void stop_at(Phase phase) {
    adjacent_end_ = 0;
    phase_ = phase;
  }

  bool in_tail() const { return level_ == shape_.levels; }
  Claim claim_of(Claim::Kind kind, uint64_t ticket, uint32_t seat) const {
    return {kind, ticket % shape_.jobs, static_cast<uint32_t>(ticket / shape_.jobs), seat};
  }

  void step_level();
  void join();
  void enter_level(RangeSet pool);
  void contest();
  void take_from_super_job(uint64_t first);
  std::optional<Claim> start();
  void finish();
  void collect();
  std::optional<Claim> step_tail();
  bool choose_in_tail();
  std::optional<Claim> judge();
  Claim wait_or_drained();

  Registers registers_;
  uint64_t ticket_ = 0;
  uint64_t adjacent_end_ = 0;  // tickets below this need only the flag check; 0 between runs
  uint32_t level_ = 0;
  Seat seat_;
  Shape shape_;
  Phase phase_ = Phase::kRecover;
  bool entered_ = false;  // kk_ and pool_ are those of level_
  uint8_t patience_ = 0;
  Roster joining_;
  Kk kk_;
  Survey survey_;
  Tail tail_;
  RangeSet pool_;
};

}  // namespace atmost

#include "common/claim/dispatcher_steps.h"
