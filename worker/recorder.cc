#include "worker/recorder.h"

#include <algorithm>
#include <utility>

#include "common/error.h"

namespace atmost {
namespace {

// Capacities in records, for files of 16 KiB, 128 KiB and 1 MiB. Small ones are quick to make and
// for `status` to read; large ones are made less often.
constexpr uint32_t kFirstCapacity = 255;
constexpr uint32_t kUsualCapacity = 2047;
constexpr uint32_t kBusyCapacity = 16383;

}  // namespace

Recorder::Recorder(Round& round, uint32_t seat)
    : round_(round),
      seat_(seat),
      slot_(round.seats.slot(seat)),
      gate_(round.seats.header().gate),
      token_(round.token()) {}

void Recorder::next_journal() {
  uint32_t capacity = kFirstCapacity;
  if (journal_) {
    const bool busy = journal_->capacity() >= kUsualCapacity && now() - journal_opened_ < 200ms;
    capacity = busy ? kBusyCapacity : kUsualCapacity;
  }
  end_journal();
  journal_ = std::make_unique<JournalWriter>(round_.dir, round_.seats, seat_, capacity);
  journal_opened_ = now();
}

void Recorder::end_journal() {
  if (!journal_) return;
  background_.wait();
  close_streak();
  journal_->end();
  journal_->flush();
  journal_->sync();
  journal_.reset();
}

bool Recorder::begin(const Task& task) {
  if (task.attempt != streak_.attempt || task.id != streak_.current_id()) {
    close_streak();
    streak_ = {task.id, task.attempt, streak_.usual, round_.label_time_ns()};
    streak_.usual_code = usual_code_;
    slot_.note_group({});
    salt_ = slot_.open_streak(streak_);
  }
  return begin_following();
}

void Recorder::finish(const Verdict& verdict) {
  const bool gave_verdict = verdict.state == State::kSucceeded || verdict.state == State::kFailed;
  if (verdict.state == streak_.usual && verdict.exit_code == streak_.usual_code)
    return finish_as_usual();

  const auto note_in_slot = [&] {
    if (verdict.state == streak_.usual) return finish_as_usual();
    if (gave_verdict) slot_.set_cursor(salt_, streak_.ended, Streak::kEndedOtherwise);
  };
  gather_outcomes();
  const uint64_t id = streak_.current_id();
  journal_->record({{id, id + 1},
                    streak_.attempt,
                    verdict,
                    streak_.started_ns,
                    round_.label_time_ns(),
                    std::exchange(survivors_, {})});
  try {
    journal_->flush();
  } catch (const Error&) {
    note_in_slot();  // which needs no disk
    throw;
  }
  // One failure among successes does not make failing usual: turning back would cost a record.
  const bool failed = verdict.state == State::kFailed;
  const bool lone_failure = failed && (streak_.ended > 0 || !last_failed_);
  last_failed_ = failed;
  close_streak();
  if (!gave_verdict || lone_failure) return;
  streak_.usual = verdict.state;
  // A command is slow enough for a record, and times, of its own.
  if (round_.spec().http) usual_code_ = verdict.exit_code;
}

void Recorder::gather_outcomes() {
  if (gathered_ == streak_.ended) return;
  Outcome outcome = streak_.outcomes(round_.label_time_ns()).front();
  outcome.ids.begin += std::exchange(gathered_, streak_.ended);
  journal_->record(outcome);
}

void Recorder::close_streak() {
  if (streak_.attempt == 0) return;
  gather_outcomes();
  journal_->flush();
  slot_.close_streak();
  streak_ = {.usual = streak_.usual};
  gathered_ = 0;
}

}  // namespace atmost
