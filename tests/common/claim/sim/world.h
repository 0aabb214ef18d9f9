// Production Dispatchers on simulated memory, with a record, kept outside them, of what became
// of each job. A move that breaks a promise throws Violation. The random schedules and the
// exhaustive search differ only in how they choose moves.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/claim/dispatcher.h"
#include "tests/common/claim/sim/memory.h"

namespace atmost::sim {

enum class Move : uint8_t {
  kStep,      // up to and including the next access that can race
  kFlush,     // one buffered store becomes visible
  kKill,      // the seat's next step is its next holder's first
  kLeave,     // and come back
  kHandOver,  // leave, and come back after another holder has had the seat
  kAbandon,
  kOverdue,
  kHotPath,      // next_adjacent(), all at once
  kKillRecover,  // a kill, then recover_seat() by somebody who does not stay
};

// The Dispatchers point at memory(), so a copy is a snapshot: it runs only once it has been
// assigned back to the World that it was copied from.
class World {
 public:
  enum class Mode : uint8_t { kBusy, kHasJob, kWaiting, kDrained, kFull };

  World(const Shape& shape, bool buffered, Bug bug, bool trace = false);

  bool can(uint32_t seat, Move move) const;
  void make(uint32_t seat, Move move);

  Mode mode(uint32_t seat) const { return workers_[seat].mode; }
  bool retired(uint32_t seat) const { return mode(seat) >= Mode::kDrained; }
  bool all_retired() const;
  bool any_full() const;
  uint32_t faults() const { return faults_; }
  uint64_t starts() const { return starts_; }
  uint64_t never_started() const;
  uint64_t never_finished() const;
  Memory& memory() { return memory_; }
  uint64_t fingerprint() const;

 private:
  struct Worker {
    Dispatcher<Registers> active;
    std::optional<Dispatcher<Registers>> away;
    Mode mode = Mode::kBusy;
    bool handing_over = false;
    Claim claim{};
  };

  Dispatcher<Registers> fresh(uint32_t seat) { return {{&memory_, seat}, shape_, seat}; }
  void step(uint32_t seat);
  void kill(uint32_t seat);
  void finish_job(Worker& worker);
  void on_claim(uint32_t seat, const Claim& claim);
  void on_job(const Claim& claim);
  void on_drained() const;

  Shape shape_;
  bool trace_;
  Memory memory_;
  std::vector<Worker> workers_;
  std::vector<uint8_t> attempts_;  // by job, a bit for each attempt that started
  std::vector<uint8_t> finished_;
  uint32_t faults_ = 0;
  uint32_t repeats_ = 0;
  uint64_t starts_ = 0;
};

// A Shape small enough to search, with levels of the given sizes.
Shape small_shape(uint64_t jobs, uint32_t seats, uint32_t workers,
                  const std::vector<uint64_t>& sizes, uint32_t max_attempts = 1);

}  // namespace atmost::sim
