// KK(beta), IterativeKK(epsilon) and WA_IterativeKK(epsilon) for one process, as Kentros and
// Kiayias published them: no collection, no tail, no recovery. So a process id is used once, and
// the first two leave some jobs undone even when nobody crashes. The actions are those of kk.h.
#pragma once

#include <cstdint>
#include <optional>

#include "common/claim/kk.h"
#include "common/claim/rank.h"
#include "common/claim/register_log.h"
#include "common/claim/registers.h"
#include "common/claim/shape.h"
#include "common/range_set.h"

namespace atmost {

class Published {
 public:
  enum class Variant : uint8_t { kKk, kIterativeKk, kWriteAll };

  // `shape` comes from plan_kk() for kKk, and otherwise from plan_iterative_kk().
  Published(Variant variant, const Shape& shape, uint32_t p)
      : variant_(variant), shape_(shape), kk_(shape, p, shape.seats), done_(Cell::Kind::kDone, p) {
    kk_.enter(0, super_jobs_of(RangeSet({0, shape.jobs}), shape.sizes[0]));
  }

  // One action. Jobs that it returns are to be performed before the next call.
  std::optional<Range> step(ClaimRegisters auto& registers) {
    switch (phase_) {
      case Phase::kContest:
        kk_.step(registers, done_);
        if (kk_.status() == Kk::Status::kDo) phase_ = iterative() ? Phase::kCheckFlag : Phase::kDo;
        if (kk_.status() == Kk::Status::kEnd) phase_ = iterative() ? Phase::kSetFlag : Phase::kEnd;
        break;
      case Phase::kCheckFlag:
        phase_ = registers.load(Cell::flag(level_)) == 0 ? Phase::kDo : Phase::kBeginRegather;
        break;
      case Phase::kDo:
        phase_ = Phase::kDone;
        return Range{kk_.next() * size(), std::min((kk_.next() + 1) * size(), shape_.jobs)};
      case Phase::kDone:
        kk_.done(registers, done_);
        phase_ = Phase::kContest;
        break;
      case Phase::kSetFlag:
        registers.store(Cell::flag(level_), 1);
        phase_ = Phase::kBeginRegather;
        break;
      case Phase::kBeginRegather:
        registers.fence();
        kk_.regather();
        phase_ = Phase::kRegather;
        break;
      case Phase::kRegather:
        kk_.step(registers, done_);
        if (kk_.status() == Kk::Status::kCheck) end_level();
        break;
      case Phase::kSweep:
        return sweep();
      case Phase::kEnd:
        break;
    }
    return std::nullopt;
  }

  bool ended() const { return phase_ == Phase::kEnd; }

 private:
  enum class Phase : uint8_t {
    kContest,
    kCheckFlag,
    kDo,
    kDone,
    kSetFlag,
    kBeginRegather,
    kRegather,
    kSweep,
    kEnd
  };

  bool iterative() const { return variant_ != Variant::kKk; }
  uint64_t size() const { return shape_.sizes[level_]; }

  void end_level() {
    const bool write_all = variant_ == Variant::kWriteAll;
    if (level_ + 1 == shape_.levels) {
      phase_ = write_all ? Phase::kSweep : Phase::kEnd;
      return;
    }
    const RangeSet left =
        jobs_of(write_all ? kk_.free() : untried(kk_.free(), kk_.tried()), size(), shape_.jobs);
    ++level_;
    kk_.enter(level_, super_jobs_of(left, size()));
    phase_ = Phase::kContest;
  }

  std::optional<Range> sweep() {
    const std::optional<Range> jobs = kk_.free().from(swept_);
    if (jobs) {
      swept_ = jobs->end;
    } else {
      phase_ = Phase::kEnd;
    }
    return jobs;
  }

  Variant variant_;
  Shape shape_;
  Phase phase_ = Phase::kContest;
  uint32_t level_ = 0;
  uint64_t swept_ = 0;
  Kk kk_;
  LogWriter done_;
};

}  // namespace atmost
