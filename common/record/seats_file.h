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

inline constexpr uint32_t kSeatsVersion = 1;
inline constexpr uint32_t kMaxSeats = 1024;

struct alignas(128) SeatsHeader {
  uint64_t magic;
  uint32_t version;
  uint32_t unused;
  std::atomic<uint64_t> gate;          // 0: shut
  std::atomic<uint64_t> last_segment;  // the token of the last segment made, to remove it by
  // For `rate`. Apart from the gate, which every worker reads for every job.
  alignas(64) std::atomic<int64_t> last_claim_ns;  // steady clock
  std::atomic<int64_t> last_start_ns;
  std::atomic<uint64_t> pace_epoch;  // the cache epoch in which those two were written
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
  uint32_t taken_by_others() const { return file_.count_locks(0, kMaxSeats); }

  // Each `atmost run` holds this lock: shared, or exclusive with --limit.
  bool try_lock_runs(Lock kind) const { return file_.try_lock(kMaxSeats, kind); }

 private:
  File file_;
  Mapping mapping_;
  mutable std::optional<uint64_t> epoch_;
};

}  // namespace atmost
