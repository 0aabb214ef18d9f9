// What a seat's holder has done that its journal does not show yet. See seats.h for the file.
//
// The holder may die between any two stores, and others read while it writes. So everything that
// changes from job to job is one word, the cursor, and each word carries a check of itself and of
// the fields it depends on. A word that fails its check is never taken for "nothing started".
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/record/outcome.h"

namespace atmost {

// Jobs with consecutive ids, of which the first `ended` ended in the state `usual`, with
// `usual_code`.
struct Streak {
  // Where the job after those stands.
  enum Phase : uint32_t {
    kUntouched,
    kAnnounced,  // starts unless the gate turns out to be shut
    kRunning,
    kEndedOtherwise,  // succeeded where `usual` is failed, or the reverse
  };
  static constexpr uint32_t kMaxLength = (1U << 30) - 1;

  uint64_t first_id = 0;
  uint32_t attempt = 0;
  State usual = State::kSucceeded;
  int64_t started_ns = 0;
  uint32_t ended = 0;
  Phase phase = kUntouched;
  int16_t usual_code = kNoExitCode;

  uint64_t current_id() const { return first_id + ended; }
  bool in_flight() const { return phase == kAnnounced || phase == kRunning; }
  // The jobs that have ended, as at most two outcomes.
  std::vector<Outcome> outcomes(int64_t finished_ns) const;
};

// What a reader could make of a slot. An empty field failed its check.
struct SlotReading {
  std::optional<uint32_t> serial;   // of the newest journal; 0 if the seat has had none
  std::optional<uint32_t> written;  // records in that journal
  std::optional<uint32_t> synced;
  std::optional<Streak> streak;
  bool broken = false;  // a write or sync of that journal failed
  ProcessGroup group;
};

class alignas(128) Slot {
 public:
  SlotReading read() const;
  std::optional<uint32_t> serial() const;

  void open_journal(uint32_t serial);
  void note_written(uint32_t records);
  void note_synced(uint32_t records);
  void note_broken() { broken_.store(1); }
  // Safe between vfork and exec.
  void note_group(const ProcessGroup& group);

  // Returns the salt for set_cursor. The slot must hold no streak.
  uint32_t open_streak(const Streak& streak);
  void set_cursor(uint32_t salt, uint32_t ended, Streak::Phase phase) {
    cursor_.store(checked(ended << 2 | phase, salt), std::memory_order_release);
  }
  // Only once the journal has all that the streak tells.
  void close_streak();

 private:
  static uint64_t checked(uint32_t value, uint32_t salt) {
    return uint64_t{~value ^ salt} << 32 | value;
  }
  static std::optional<uint32_t> unchecked(uint64_t word, uint32_t salt);
  uint32_t own_serial() const { return static_cast<uint32_t>(serial_.load()); }
  std::optional<Streak> read_streak(uint32_t serial) const;

  std::atomic<uint64_t> serial_;
  std::atomic<uint64_t> written_;
  std::atomic<uint64_t> synced_;
  std::atomic<uint64_t> cursor_;
  std::atomic<uint64_t> first_id_;
  std::atomic<int64_t> started_ns_;
  std::atomic<uint32_t> attempt_;
  std::atomic<uint32_t> usual_;
  std::atomic<uint32_t> broken_;
  std::atomic<int32_t> leader_;
  std::atomic<int32_t> session_;
  std::atomic<uint32_t> born_ticks_;
};
static_assert(sizeof(Slot) == 128);

}  // namespace atmost
