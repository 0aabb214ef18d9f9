// Keeps the record of one seat: each job goes into the slot before it starts, and into the journal
// when it has ended. Jobs that end alike, one after another, share a journal record, so that a job
// need not cost a system call.
#pragma once

#include <atomic>
#include <memory>

#include "common/record/journal_writer.h"
#include "worker/background_sync.h"
#include "worker/round.h"
#include "worker/runners/runner.h"

namespace atmost {

class Recorder {
 public:
  Recorder(Round& round, uint32_t seat);

  // Null until the first job: a worker that finds nothing to do writes nothing.
  JournalWriter* journal() { return journal_.get(); }
  BackgroundSync& background() { return background_; }
  Slot& slot() { return slot_; }

  // Between jobs. Ends the journal, with all its reservations, and begins the next.
  void next_journal();
  void end_journal();

  // Announces a reserved job. False if the gate is shut: the job must then not start.
  bool begin(const Task& task);
  // The same for the job after one for which finish_as_usual was called.
  [[gnu::always_inline]] bool begin_following() {
    slot_.set_cursor(salt_, streak_.ended, Streak::kAnnounced);
    std::atomic_thread_fence(std::memory_order_seq_cst);
    const bool open = gate_.load(std::memory_order_relaxed) == token_;
    slot_.set_cursor(salt_, streak_.ended, open ? Streak::kRunning : Streak::kUntouched);
    return open;
  }
  // The announced job has certainly not started.
  void withdraw() { slot_.set_cursor(salt_, streak_.ended, Streak::kUntouched); }

  // Goes into the next outcome, so that nobody repeats the job while they live.
  void note_survivors(const ProcessGroup& group) { survivors_ = group; }
  void finish(const Verdict& verdict);
  State usual() const { return streak_.usual; }
  [[gnu::always_inline]] void finish_as_usual() {
    slot_.set_cursor(salt_, ++streak_.ended, Streak::kUntouched);
  }

  // Gathers the outcomes that only the slot has, for the journal's next flush. A job may be
  // running.
  void gather_outcomes();
  // Between jobs: flushes those, and empties the slot.
  void close_streak();

 private:
  Round& round_;
  uint32_t seat_;
  Slot& slot_;
  const std::atomic<uint64_t>& gate_;
  uint64_t token_;
  Streak streak_;                     // attempt 0: none
  int16_t usual_code_ = kNoExitCode;  // for the next streak
  uint32_t salt_ = 0;
  bool last_failed_ = false;  // the last job that had a record of its own
  uint32_t gathered_ = 0;     // how many of the streak's ended jobs the journal has
  ProcessGroup survivors_;
  Instant journal_opened_;
  std::unique_ptr<JournalWriter> journal_;
  BackgroundSync background_;  // after the journal that it uses, so that it goes first
};

}  // namespace atmost
