// All that the claim algorithms may do to the world: load a word, store a word, fence. Processes
// supply shared memory (shared_registers.h); the simulator supplies store buffers and a schedule.
//
// Stores must become visible in program order and loads must happen in program order (release
// and acquire). Only fence() orders a store before a later load. Every word starts as zero.
#pragma once

#include <concepts>
#include <cstdint>

namespace atmost {

// The name of one shared word.
struct Cell {
  enum class Kind : uint8_t { kFlag, kJoined, kIntent, kRun, kNext, kDone, kStarted };

  // These two only ever go from 0 to 1, so they can have many writers.
  static constexpr Cell flag(uint32_t level) { return {Kind::kFlag, 0, level}; }
  static constexpr Cell joined(uint32_t seat) { return {Kind::kJoined, seat, 0}; }

  // These, and the logs `done` and `started` (log.h), are written only by the seat's holder.
  static constexpr Cell intent(uint32_t seat) { return {Kind::kIntent, seat, 0}; }
  static constexpr Cell run(uint32_t seat) { return {Kind::kRun, seat, 0}; }
  static constexpr Cell next(uint32_t seat, uint32_t level) { return {Kind::kNext, seat, level}; }

  Kind kind;
  uint32_t seat;
  uint64_t index;
};

template <class T>
concept ClaimRegisters = requires(T registers, Cell cell, uint64_t word) {
  { registers.load(cell) } -> std::same_as<uint64_t>;
  registers.store(cell, word);
  registers.fence();
};

// `next` and `intent` hold a number plus one, so that zero means none.
constexpr uint64_t announced(uint64_t number) { return number + 1; }

}  // namespace atmost
