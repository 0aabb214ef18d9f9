// The registers in memory that several processes map. A change to this layout, or to the meaning
// of a word, needs a new version of whatever holds it.
//
//       0  flag[16]               read for every job, written once a level
//     128  joined[1024]
//    8320  seat 0: intent, run    the two stores of the hot path, alone in 128 bytes
//                  next[16]       (processors fetch cache lines in pairs)
//          seat 1: ...            256 bytes a seat
//    logs  chunk 0 of every log   1 KiB each: seat 0 done, seat 0 started, seat 1 done, ...
//  ------- end of the fixed prefix
//          chunk 1 of every log, chunk 2 of every log, ...
//
// Memory past the prefix may be sparse. A log ends at its first zero word, so readers look one
// word past the last entry: a writer asks for the next chunk before it fills the one it is in.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>

#include "common/claim/registers.h"
#include "common/claim/shape.h"

namespace atmost {

namespace layout {

struct alignas(128) SeatWords {
  uint64_t intent;
  uint64_t run;
  alignas(128) uint64_t next[kMaxLevels + 1];
};

struct alignas(128) CommonWords {
  uint64_t flag[kMaxLevels + 1];  // the flag after the last level is never set
  uint64_t joined[kMaxClaimSeats];
};

inline constexpr uint64_t kChunkWords = 128;
inline constexpr uint64_t kChunkBytes = kChunkWords * sizeof(uint64_t);

static_assert(offsetof(CommonWords, joined) == 128 && sizeof(CommonWords) == 8320);
static_assert(offsetof(SeatWords, run) == 8 && offsetof(SeatWords, next) == 128);
static_assert(sizeof(SeatWords) == 256 && kChunkBytes == 1024);
static_assert(std::atomic_ref<uint64_t>::is_always_lock_free);

}  // namespace layout

// A cheap, copyable view. It does not own the memory.
class SharedRegisters {
 public:
  // Makes bytes [offset, offset + length) of the memory safe to touch. It may be asked for the
  // same bytes again. If it throws, nothing was stored, as if the process had died there.
  using Allocate = std::function<void(uint64_t offset, uint64_t length)>;

  static constexpr size_t kAlignment = 128;

  static uint64_t bytes(const Shape& shape) {
    const uint64_t chunks = (shape.log_capacity + layout::kChunkWords - 1) / layout::kChunkWords;
    return logs_offset(shape) + chunks * row_bytes(shape);
  }
  // What must be allocated before anyone uses the registers.
  static uint64_t prefix_bytes(const Shape& shape) { return logs_offset(shape) + row_bytes(shape); }

  // `memory` is bytes(shape) long, aligned to kAlignment, and was all zero when first shared.
  SharedRegisters(void* memory, const Shape& shape, Allocate allocate = {})
      : memory_(static_cast<std::byte*>(memory)),
        logs_offset_(logs_offset(shape)),
        row_bytes_(row_bytes(shape)),
        log_capacity_(shape.log_capacity),
        logs_(shape.logs),
        allocate_(std::move(allocate)) {}

  [[gnu::always_inline]] uint64_t load(Cell cell) const {
    return word(cell).load(std::memory_order_acquire);
  }

  [[gnu::always_inline]] void store(Cell cell, uint64_t value) const {
    if (cell.kind == Cell::Kind::kDone || cell.kind == Cell::Kind::kStarted) prepare_append(cell);
    word(cell).store(value, std::memory_order_release);
  }

  [[gnu::always_inline]] static void fence() {
    std::atomic_thread_fence(std::memory_order_seq_cst);
  }

  [[gnu::always_inline]] uint64_t offset(Cell cell) const {
    using layout::CommonWords, layout::SeatWords, layout::kChunkWords;
    const uint64_t seat = sizeof(CommonWords) + cell.seat * sizeof(SeatWords);
    switch (cell.kind) {
      case Cell::Kind::kFlag:
        return offsetof(CommonWords, flag) + cell.index * sizeof(uint64_t);
      case Cell::Kind::kJoined:
        return offsetof(CommonWords, joined) + cell.seat * sizeof(uint64_t);
      case Cell::Kind::kIntent:
        return seat + offsetof(SeatWords, intent);
      case Cell::Kind::kRun:
        return seat + offsetof(SeatWords, run);
      case Cell::Kind::kNext:
        return seat + offsetof(SeatWords, next) + cell.index * sizeof(uint64_t);
      default:
        const uint64_t log = cell.seat * logs_ + (cell.kind == Cell::Kind::kStarted ? 1 : 0);
        return logs_offset_ + cell.index / kChunkWords * row_bytes_ + log * layout::kChunkBytes +
               cell.index % kChunkWords * sizeof(uint64_t);
    }
  }

 private:
  static uint64_t logs_offset(const Shape& shape) {
    return sizeof(layout::CommonWords) + shape.seats * sizeof(layout::SeatWords);
  }
  static uint64_t row_bytes(const Shape& shape) {
    return layout::kChunkBytes * shape.seats * shape.logs;
  }

  [[gnu::always_inline]] std::atomic_ref<uint64_t> word(Cell cell) const {
    return std::atomic_ref(*reinterpret_cast<uint64_t*>(memory_ + offset(cell)));
  }

  void prepare_append(Cell cell) const;

  std::byte* memory_;
  uint64_t logs_offset_;
  uint64_t row_bytes_;
  uint64_t log_capacity_;
  uint64_t logs_;
  Allocate allocate_;
};

}  // namespace atmost
