#include "tests/common/claim/sim/world.h"

#include <algorithm>
#include <cinttypes>
#include <cstdio>

#include "tests/common/claim/sim/fingerprint.h"

namespace atmost::sim {

Shape small_shape(uint64_t jobs, uint32_t seats, uint32_t workers,
                  const std::vector<uint64_t>& sizes, uint32_t max_attempts) {
  Shape shape = plan_dispatch(jobs, workers, seats, false, max_attempts);
  shape.levels = static_cast<uint32_t>(sizes.size());
  std::copy(sizes.begin(), sizes.end(), shape.sizes.begin());
  shape.log_capacity = jobs * std::max<uint64_t>(sizes.size(), max_attempts) + 6;
  return shape;
}

World::World(const Shape& shape, bool buffered, Bug bug, bool trace)
    : shape_(shape),
      trace_(trace),
      memory_(shape, buffered, bug, trace),
      attempts_(shape.jobs),
      finished_(shape.jobs) {
  workers_.reserve(shape.seats);
  for (uint32_t seat = 0; seat < shape.seats; ++seat) workers_.push_back({fresh(seat)});
}

bool World::can(uint32_t seat, Move move) const {
  const Mode now = mode(seat);
  switch (move) {
    case Move::kFlush:
      return memory_.pending(seat);
    case Move::kLeave:
    case Move::kHandOver:
      return now == Mode::kHasJob || now == Mode::kWaiting;
    case Move::kAbandon:
      return now == Mode::kHasJob && shape_.max_attempts > 1;
    case Move::kOverdue:
      return now == Mode::kWaiting && shape_.max_attempts > 1;
    case Move::kHotPath:
      return now == Mode::kHasJob;
    default:
      return !retired(seat);
  }
}

void World::make(uint32_t seat, Move move) {
  Worker& worker = workers_[seat];
  if (trace_ && move >= Move::kKill) {
    constexpr const char* kNames[] = {"is killed",
                                      "leaves",
                                      "hands over",
                                      "abandons",
                                      "calls overdue",
                                      "takes the hot path",
                                      "is killed and recovered"};
    std::printf("seat %u: %s\n", seat, kNames[static_cast<int>(move) - 2]);
  }
  switch (move) {
    case Move::kStep:
      return step(seat);
    case Move::kFlush:
      return memory_.flush_one(seat);
    case Move::kKill:
      return kill(seat);
    case Move::kKillRecover:
      kill(seat);
      recover_seat(Registers{&memory_, seat}, shape_, seat);
      return memory_.flush(seat);
    case Move::kLeave:
    case Move::kHandOver:
      finish_job(worker);
      worker.handing_over = move == Move::kHandOver;
      return worker.active.begin_leave();
    case Move::kAbandon:
      ++faults_;
      worker.mode = Mode::kBusy;
      return worker.active.begin_abandon();
    case Move::kOverdue:
      ++faults_;
      return worker.active.declare_overdue(worker.claim);
    case Move::kHotPath:
      finish_job(worker);
      if (worker.active.next_adjacent()) on_claim(seat, {Claim::Kind::kJob, worker.claim.job + 1});
  }
}

void World::step(uint32_t seat) {
  Worker& worker = workers_[seat];
  finish_job(worker);
  for (const uint64_t races = memory_.races(); memory_.races() == races;) {
    const uint64_t accesses = memory_.accesses();
    const std::optional<Claim> claim = worker.active.step();
    require(memory_.accesses() - accesses <= 1, "two shared accesses in one step");
    if (claim) return on_claim(seat, *claim);
  }
}

// The kernel releases a lock only after the holder's stores are visible.
void World::kill(uint32_t seat) {
  Worker& worker = workers_[seat];
  ++faults_;
  memory_.flush(seat);
  worker = {worker.away ? *worker.away : fresh(seat)};
}

void World::finish_job(Worker& worker) {
  if (worker.mode == Mode::kHasJob) finished_[worker.claim.job] = 1;
  worker.mode = Mode::kBusy;
}

void World::on_claim(uint32_t seat, const Claim& claim) {
  Worker& worker = workers_[seat];
  worker.claim = claim;
  switch (claim.kind) {
    case Claim::Kind::kJob:
      if (trace_)
        std::printf("seat %u: STARTS job %" PRIu64 " #%u\n", seat, claim.job, claim.attempt);
      worker.mode = Mode::kHasJob;
      return on_job(claim);
    case Claim::Kind::kWait:
      require(claim.seat != seat, "a seat waits for itself");
      worker.mode = Mode::kWaiting;
      return;
    case Claim::Kind::kDrained:
      worker.mode = Mode::kDrained;
      memory_.flush(seat);
      return on_drained();
    case Claim::Kind::kFull:
      worker.mode = Mode::kFull;
      worker.active.leave();
      return memory_.flush(seat);
    case Claim::Kind::kLeft:
      memory_.flush(seat);
      if (!std::exchange(worker.handing_over, false)) return;
      if (!worker.away) worker.away = fresh(seat);
      std::swap(worker.active, *worker.away);
  }
}

void World::on_job(const Claim& claim) {
  require(claim.job < shape_.jobs && claim.attempt < shape_.max_attempts, "no such job");
  const auto bit = static_cast<uint8_t>(1 << claim.attempt);
  require((attempts_[claim.job] & bit) == 0, "a job started twice");
  require(claim.attempt == 0 || ++repeats_ <= faults_, "a repeat without a fault");
  if (shape_.ordered != 0) {
    require(claim.job == 0 || attempts_[claim.job - 1] != 0, "a job overtook an earlier one");
    require(claim.job + 1 == shape_.jobs || attempts_[claim.job + 1] == 0, "a job came late");
  }
  attempts_[claim.job] |= bit;
  ++starts_;
}

void World::on_drained() const {
  require(never_started() == 0, "drained with a job not started");
  if (shape_.max_attempts == 1) {
    require(!all_retired() || never_finished() <= faults_, "more jobs lost than kills");
    return;
  }
  for (uint64_t job = 0; job < shape_.jobs; ++job) {
    const bool exhausted = attempts_[job] >> (shape_.max_attempts - 1) != 0;
    require(finished_[job] != 0 || exhausted, "drained with a job unfinished");
  }
}

bool World::all_retired() const {
  return std::all_of(workers_.begin(), workers_.end(),
                     [](const Worker& worker) { return worker.mode >= Mode::kDrained; });
}

bool World::any_full() const {
  return std::any_of(workers_.begin(), workers_.end(),
                     [](const Worker& worker) { return worker.mode == Mode::kFull; });
}

uint64_t World::never_started() const { return std::count(attempts_.begin(), attempts_.end(), 0); }
uint64_t World::never_finished() const { return std::count(finished_.begin(), finished_.end(), 0); }

uint64_t World::fingerprint() const {
  Fingerprint print;
  print.add(std::tie(memory_, attempts_, finished_, faults_));
  for (const Worker& worker : workers_) {
    print.add(std::tie(worker.mode, worker.handing_over));
    if (worker.mode >= Mode::kDrained) continue;
    if (worker.mode == Mode::kWaiting) print.add(std::tie(worker.claim.job, worker.claim.attempt));
    print.add(worker.active);
    if (worker.away) print.add(*worker.away);
  }
  return print.value();
}

}  // namespace atmost::sim
