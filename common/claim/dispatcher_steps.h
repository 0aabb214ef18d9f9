// The Dispatcher's transitions. Include dispatcher.h, not this.
#pragma once

#include "common/claim/dispatcher.h"

namespace atmost {

template <ClaimRegisters Registers>
std::optional<Claim> Dispatcher<Registers>::step() {
  switch (phase_) {
    case Phase::kRecover:
      if (seat_.recover(registers_)) phase_ = Phase::kJoin;
      break;
    case Phase::kJoin:
      join();
      break;
    case Phase::kStart:
      return start();
    case Phase::kRunning:  // as next_adjacent(), in three steps
      phase_ = ticket_ + 1 < adjacent_end_ ? Phase::kIntend : Phase::kFinish;
      if (phase_ == Phase::kIntend) ++ticket_;
      break;
    case Phase::kAbandon:
      // The survey finds the repeat, which an ordered batch must run before anything else.
      if (seat_.abandon(registers_)) phase_ = in_tail() ? Phase::kTailLook : Phase::kFinish;
      break;
    case Phase::kFinish:
      finish();
      break;
    case Phase::kTailLook:
    case Phase::kTailIntend:
    case Phase::kTailJudge:
    case Phase::kTailWithdraw:
      return step_tail();
    case Phase::kLeave:
      seat_.finish(registers_);
      phase_ = Phase::kRelease;
      break;
    case Phase::kRelease:
      if (!seat_.recover(registers_)) break;
      phase_ = Phase::kRecover;
      return Claim{Claim::Kind::kLeft};
    case Phase::kFull:
      return Claim{Claim::Kind::kFull};
    default:
      step_level();
  }
  return std::nullopt;
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::step_level() {
  switch (phase_) {
    case Phase::kContest:
      return contest();
    case Phase::kIntend:
      seat_.intend(registers_, ticket_);
      phase_ = Phase::kCheckFlag;
      return;
    case Phase::kCheckFlag:
      if (check_flag()) phase_ = Phase::kStart;
      return;
    case Phase::kRetire:
      kk_.done(registers_, seat_.done());
      phase_ = Phase::kContest;
      return;
    case Phase::kRaiseFlag:
      registers_.store(Cell::flag(level_), 1);
      phase_ = Phase::kInterrupted;
      return;
    case Phase::kInterrupted:
      seat_.finish(registers_);
      ++level_;
      phase_ = Phase::kBeginCollect;
      return;
    case Phase::kBeginCollect:
      entered_ = false;
      pool_.clear();
      kk_.enter(level_, {});
      seat_.withdraw(registers_);
      registers_.fence();  // the flag is visible before any intent is read
      phase_ = in_tail() ? Phase::kTailLook : Phase::kCollect;
      return;
    default:
      return collect();
  }
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::join() {
  if (!joining_.join(registers_, seat_.id())) return;
  const bool resumes = entered_ && level_ == seat_.open_level();
  level_ = seat_.open_level();
  if (resumes) {
    kk_.restart();
    phase_ = Phase::kContest;
  } else if (level_ == 0 && !in_tail()) {
    enter_level(RangeSet({0, shape_.jobs}));
  } else {
    phase_ = Phase::kBeginCollect;
  }
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::collect() {
  if (!survey_.step(registers_)) return;
  RangeSet pool = untried(survey_.wanted(), survey_.intents());
  pool.erase({shape_.jobs, UINT64_MAX});  // repeats belong to the closing sweep
  enter_level(std::move(pool));
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::enter_level(RangeSet pool) {
  pool_ = std::move(pool);
  kk_.enter(level_, super_jobs_of(pool_, shape_.sizes[level_]));
  entered_ = true;
  phase_ = Phase::kContest;
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::contest() {
  if (kk_.status() == Kk::Status::kSetNext && !seat_.can_announce()) return stop_at(Phase::kFull);
  kk_.step(registers_, seat_.done());
  if (kk_.status() == Kk::Status::kDo) take_from_super_job(kk_.next() * shape_.sizes[level_]);
  if (kk_.status() == Kk::Status::kEnd) phase_ = Phase::kRaiseFlag;
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::take_from_super_job(uint64_t first) {
  const uint64_t end = (kk_.next() + 1) * shape_.sizes[level_];
  const std::optional<Range> jobs = pool_.from(first);
  if (!jobs || jobs->begin >= end) return stop_at(Phase::kRetire);
  if (!seat_.can_start()) return stop_at(Phase::kFull);
  ticket_ = jobs->begin;
  adjacent_end_ = std::min(jobs->end, end);
  phase_ = Phase::kIntend;
}

template <ClaimRegisters Registers>
std::optional<Claim> Dispatcher<Registers>::start() {
  if (!seat_.start(registers_, ticket_)) return std::nullopt;
  adjacent_end_ = std::min(adjacent_end_, seat_.run_limit());
  phase_ = Phase::kRunning;
  return claim_of(Claim::Kind::kJob, ticket_, seat_.id());
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::finish() {
  seat_.finish(registers_);
  if (!in_tail()) return take_from_super_job(ticket_ + 1);
  // Choosing from the last survey saves one, and makes the choice predictable.
  survey_.note_started(seat_.run());
  stop_at(Phase::kTailLook);
  choose_in_tail();
}

template <ClaimRegisters Registers>
std::optional<Claim> Dispatcher<Registers>::step_tail() {
  switch (phase_) {
    case Phase::kTailLook:
      if (survey_.step(registers_) && !choose_in_tail()) return wait_or_drained();
      break;
    case Phase::kTailIntend:
      seat_.intend(registers_, ticket_);
      patience_ = kPatience;
      phase_ = Phase::kTailJudge;
      break;
    case Phase::kTailJudge:
      if (survey_.step(registers_)) return judge();
      break;
    default:
      seat_.withdraw(registers_);
      phase_ = Phase::kTailLook;
  }
  return std::nullopt;
}

template <ClaimRegisters Registers>
bool Dispatcher<Registers>::choose_in_tail() {
  const std::optional<uint64_t> ticket = tail_.choose(survey_);
  if (!ticket) return false;
  ticket_ = *ticket;
  phase_ = seat_.can_start() ? Phase::kTailIntend : Phase::kFull;
  return true;
}

template <ClaimRegisters Registers>
std::optional<Claim> Dispatcher<Registers>::judge() {
  switch (tail_.judge(survey_, ticket_)) {
    case Tail::Contest::kWon:
      // With one seat there is nobody to survey, and the hot path serves the tail too.
      if (const auto jobs = survey_.wanted().from(ticket_); jobs && shape_.seats == 1) {
        adjacent_end_ = std::min(jobs->end, shape_.jobs);
      }
      patience_ = 0;
      phase_ = Phase::kStart;
      break;
    case Tail::Contest::kLost:
      patience_ = 0;
      phase_ = Phase::kTailWithdraw;
      break;
    case Tail::Contest::kContested:
      if (patience_ > 0) {
        --patience_;
      } else if (!choose_in_tail()) {
        return wait_or_drained();  // the intent stays, so that one of the two keeps its claim
      }
  }
  return std::nullopt;
}

template <ClaimRegisters Registers>
Claim Dispatcher<Registers>::wait_or_drained() {
  const std::optional<Tail::Holder> holder = tail_.next_holder(survey_);
  if (!holder) return {Claim::Kind::kDrained};
  Claim wait = claim_of(Claim::Kind::kWait, holder->ticket, holder->seat);
  wait.running = holder->running;
  return wait;
}

template <ClaimRegisters Registers>
void Dispatcher<Registers>::forecast(uint64_t count, std::vector<Range>& out) const {
  out.clear();
  if (count == 0 || phase_ == Phase::kRecover) return;
  if (ticket_ + 1 < adjacent_end_ && count < adjacent_end_ - ticket_) {
    out.push_back({ticket_ + 1, ticket_ + 1 + count});
    return;
  }
  Forecast forecast(shape_.jobs, count, out);
  if (in_tail()) return forecast.in_tail(tail_, survey_, seat_.run());
  const bool won = kk_.status() == Kk::Status::kDo;
  forecast.at_level(kk_, pool_, shape_.sizes[level_], won ? std::optional(ticket_) : std::nullopt);
}

}  // namespace atmost
