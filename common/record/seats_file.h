// A batch's `seats` file: the gate, and for each seat a lock and a slot.
//
//   0      header: version, gate, pace
//   128    slot of seat 0        each slot has one writer, the holder of the seat's lock
//   256    slot of seat 1 ...
//
// The file is mapped, so a store to it survives any kill and costs no system call. That is what
// keeps the count of started jobs exact within one boot, even when the shared memory is lost.
// A power cut may leave any older content, so then only `serial` (synced) and `synced` (a lower
// bound) mean anything, and the journal's reservations take over.
//
// The gate holds the token of the one round whose jobs may start. A worker writes its job into
// its slot and then reads the gate; a coordinator shuts the gate and then reads the slots. So it
// sees every job that can still start, and waits for nobody, not even a stopped worker.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include "common/os/file.h"
#include "common/record/slot.h"
#include "common/record/state_dir.h"

namespace atmost {

inline constexpr uint32_t kSeatsVersion = 2;
inline constexpr uint32_t kMaxSeats = 1024;

// Why a batch starts fewer jobs than it could, and why it starts none. The numbers are stored.
enum class Slowdown : uint32_t { kNone, kLater, kLaterAsTold, kCannotStart };
enum class Halt : uint32_t { kNone, kRetryFor, kStreak, kCannotStart, kHaltAfter };

// The words from `slowdown` on decide when jobs start, and never who gets one. They count only
// while pace_epoch is the file's epoch. Times are of the steady clock. See worker/backoff.h.
struct alignas(128) SeatsHeader {
  uint64_t magic;
  uint32_t version;
  uint32_t unused;
  std::atomic<uint64_t> gate;          // 0: shut
  std::atomic<uint64_t> last_segment;  // the token of the last segment made, to remove it by
  // Read for every job, like the gate, and seldom written.
  std::atomic<Slowdown> slowdown;
  std::atomic<Halt> halt;
  std::atomic<uint32_t> streak;  // jobs in a row that ended badly
  std::atomic<uint32_t> pauses;  // since the last verdict
  std::atomic<int64_t> resume_ns;
  std::atomic<int64_t> failing_since_ns;

  alignas(64) std::atomic<int64_t> last_claim_ns;  // these two are for `rate`
  std::atomic<int64_t> last_start_ns;
  std::atomic<uint64_t> pace_epoch;
  std::atomic<int64_t> paused_at_ns;
  std::atomic<int64_t> last_turn_ns;
  std::atomic<int64_t> streak_at_ns;
  std::atomic<uint32_t> turns;     // how many more jobs may start while the batch is slowed
  std::atomic<uint32_t> verdicts;  // since the last pause

  void clear_backoff() {
    slowdown.store(Slowdown::kNone);
    halt.store(Halt::kNone);
    for (auto* word : {&streak, &pauses, &turns, &verdicts}) word->store(0);
    for (auto* word :
         {&resume_ns, &failing_since_ns, &paused_at_ns, &last_turn_ns, &streak_at_ns}) {
      word->store(0);
    }
  }
};
static_assert(sizeof(SeatsHeader) == 128 && offsetof(SeatsHeader, gate) == 16);

class Seats {
 public:
  static void create(const BatchDir& dir);
  Seats(const BatchDir& dir, bool writable);

  const File& file() const { return file_; }
  uint64_t epoch() const;  // Disk::cache_epoch
  SeatsHeader& header() const { return mapping_.as<SeatsHeader>(); }

  uint32_t count() const;
  void grow_to(uint32_t count);
  Slot& slot(uint32_t seat) const { return reinterpret_cast<Slot*>(&header() + 1)[seat]; }

  // A seat is free only when its holder is really gone: never by timeout, heartbeat or pid.
  bool try_take(uint32_t seat) const { return file_.try_lock(seat, Lock::kExclusive); }
  void give_up(uint32_t seat) const { file_.try_lock(seat, Lock::kNone); }
  // This costs two system calls a seat. The next two seldom need more than one in all.
  uint32_t taken_by_others() const { return file_.count_locks(0, kMaxSeats); }
  bool any_taken_by_another() const { return file_.locked_by_another(0, kMaxSeats); }
  // Of the first `count`, leaving `own` aside.
  bool all_taken_by_others(uint32_t count, std::optional<uint32_t> own = {}) const {
    while (count > 0 && (count - 1 == own || file_.locked_by_another(count - 1))) --count;
    return count == 0;
  }

  // Each `atmost run` holds this lock: shared, or exclusive with --limit.
  bool try_lock_runs(Lock kind) const { return file_.try_lock(kMaxSeats, kind); }

 private:
  File file_;
  Mapping mapping_;
  mutable std::optional<uint64_t> epoch_;
};

}  // namespace atmost
