#include "daemon/batch/coordinator.h"

#include <algorithm>

#include "common/log.h"
#include "common/record/segment.h"
#include "daemon/batch/repeats.h"

namespace atmost {
namespace {

constexpr Duration kTickEvery = 500ms;
constexpr Duration kLeastPatience = 200ms;

std::optional<Segment> usable_segment(LockedBatch& batch) {
  try {
    return Segment::open(batch.open_token(), batch.seats().file().status().st_ino);
  } catch (const Error& error) {
    log::warn("{}; making a new one", error.what());
    return std::nullopt;
  }
}

}  // namespace

// Asked only while jobs are pending.
bool Coordinator::round_is_spent(LockedBatch& batch, const RoundPlan& plan) {
  const std::optional<Segment> segment = usable_segment(batch);
  if (!segment) return true;
  const BatchRecord& record = batch.view().record;
  if (plan.offered && !exists(store_.dir().offers() + "/" + batch.dir().id())) return true;
  const uint32_t seats = segment->header().shape.seats;
  if (record.spec.max_parallel == 0 && seats < std::min(plan.workers, kMaxSeats)) return true;
  if (repeats_should_not_wait(batch.view())) return true;
  if (segment->news().exhausted.load() == 0) return false;

  // The pending jobs are claimed: by workers about to start them, or by dead or stopped ones.
  // While their number falls, it is the former, and a new round would only send them back.
  const uint64_t pending = batch.view().counts[State::kPending];
  const bool fewer = pending < std::exchange(pending_when_exhausted_, pending);
  if (std::exchange(exhausted_token_, batch.open_token()) != batch.open_token() || fewer) {
    exhausted_since_ = now();
  }
  if (!batch.seats().any_taken_by_another()) return true;
  // A new round turns the live ones back too, so on a slow disk they get longer each time.
  if (batch.view().counts != counts_at_last_round_) patience_ = kLeastPatience;
  if (now() - exhausted_since_ < patience_) return false;
  patience_ *= 2;
  return true;
}

// A long round could outlast the time in which a job may be repeated.
bool Coordinator::repeats_should_not_wait(const BatchView& view) const {
  const BatchRecord& record = view.record;
  if (now() - round_opened_ < std::min<Duration>(record.spec.idempotent_for / 8, 10s)) return false;
  for (const Range range : view.due) {
    for (uint64_t id = range.begin; id < range.end; ++id) {
      const RepeatRecord::Job& job = record.repeats.jobs.at(id);
      if (job.offered <= view.shown.at(id).attempt && !job.deferred && repeat_is_ready(record, id))
        return true;
    }
  }
  return false;
}

// A round repeats its own overdue jobs. This is for one that a stopped worker took in an earlier
// round, so it waits until any live worker would long have ended the job itself.
void Coordinator::repeat_overdue_jobs(LockedBatch& batch) {
  const JobSpec spec = batch.view().record.spec;
  if (spec.attempts_allowed() == 1 || spec.timeout == 0s) return;
  const auto known = std::exchange(running_since_, {});
  for (const RunningJob& job : batch.view().running()) {
    const auto found = known.find({job.id, job.attempt});
    const Instant since = found != known.end() ? found->second : now();
    running_since_[{job.id, job.attempt}] = since;
    const Status held{State::kRunning, Reason::kNone, job.attempt};
    if (job.attempt >= spec.max_attempts || now() - since < spec.timeout + 10s ||
        batch.view().shown.at(job.id) != held) {
      continue;
    }
    batch.shut_and_look().record.ledger.update(RangeSet({job.id, job.id + 1}), [&](Status status) {
      return settle(status, {State::kInDoubt, Reason::kTimeout, job.attempt}, spec.max_attempts);
    });
    batch.commit();
  }
}

std::optional<Tick> Coordinator::tick(RoundPlan plan) {
  std::optional<File> lock = LockedBatch::try_lock(store_, name_);
  if (!lock) return std::nullopt;
  LockedBatch batch(store_, name_, std::move(*lock));
  const bool was_shut = batch.open_token() == 0;
  BatchView& view = batch.look();
  plan.offered |= view.record.served;
  repeat_overdue_jobs(batch);

  const auto can_start = [&] {
    return !view.record.paused && !view.halted() && view.to_start(plan.scope) > 0;
  };
  // With jobs running the round stays, for at-least-once to repeat them in.
  const bool unneeded = view.record.paused || view.halted() || view.counts[State::kRunning] == 0;
  // Presumed doubts may name jobs that the round still offers.
  if (was_shut) {
    batch.shut_gate();
  } else if (!view.presumed.empty() || view.copied ||
             (can_start() ? round_is_spent(batch, plan) : unneeded)) {
    batch.shut_and_look();
  }

  // A host's share never finishes: the next grant goes on with its streak and its pace.
  Tick tick{.just_finished =
                view.unfinished() == 0 && !view.record.finished && plan.allowance == nullptr};
  view.record.finished |= tick.just_finished;
  if (tick.just_finished) batch.lift_halt();
  if (tick.just_finished || batch.has_news()) batch.commit();
  if (batch.open_token() == 0 && can_start()) {
    batch.open_round(plan);
    round_opened_ = now();
    counts_at_last_round_ = view.counts;
    patience_ = std::max(patience_, kLeastPatience);
  }
  tick.done =
      view.counts[State::kRunning] == 0 && (view.halted() || view.to_start(plan.scope) == 0);
  const bool waiting =
      (batch.open_token() == 0 || exhausted_token_ == batch.open_token()) && can_start();
  // Workers count failures for halt_after themselves, but not one another's deaths.
  const bool may_halt = view.record.spec.halt_after > 0 && view.counts[State::kRunning] > 0;
  tick.next_in = waiting || may_halt ? kLeastPatience / 4 : kTickEvery;
  tick.view = std::move(view);
  return tick;
}

}  // namespace atmost
