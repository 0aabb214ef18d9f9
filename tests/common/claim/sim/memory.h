// Simulated shared memory with a store buffer for each seat, as on x86: a store is seen by its
// own seat at once, and by the others only when it is flushed or fenced.
//
// Bugs are planted here, so that the code under test has no hooks. A missing fence is a fence
// that does nothing; a read made too early is a read that returns what was there earlier.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

#include "common/claim/registers.h"
#include "common/claim/shape.h"

namespace atmost::sim {

enum class Bug : uint8_t {
  kNone,
  kNoFenceAfterNext,
  kNoFenceAfterIntent,
  kDoneBeforeNext,
  kStartedBeforeIntent,
  kNoFlagCheck,
  kNoRecoveryOfNext,
  kSizesDoNotNest,  // planted in the Shape
  kNoFenceAfterFlag,
  kJoinerUnseen,
};

struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw Violation(otherwise);
}

class Memory {
 public:
  Memory(const Shape& shape, bool buffered, Bug bug, bool trace = false);

  uint64_t load(uint32_t seat, Cell cell);
  void store(uint32_t seat, Cell cell, uint64_t value);
  void fence(uint32_t seat);

  bool pending(uint32_t seat) const { return !ports_[seat].buffer.empty(); }
  void flush_one(uint32_t seat);
  void flush(uint32_t seat);

  uint64_t accesses() const { return accesses_; }
  // Leaves out loads that no other seat's step could change: of a seat's own words, and of words
  // that are written once and have been. No interleaving is lost by not pausing at them.
  uint64_t races() const { return races_; }
  Cell::Kind last_touched() const { return last_touched_; }
  auto state() const { return std::tie(words_, ports_); }

 private:
  struct Port {
    std::vector<std::pair<uint64_t, uint64_t>> buffer;
    // The rest serves the planted bugs only.
    Cell::Kind last_store = Cell::Kind::kJoined;
    uint64_t last_value = 0;
    bool reading_intents = false;
    std::vector<uint64_t> earlier;

    auto state() const { return std::tie(buffer, last_store, last_value, earlier); }
  };

  uint64_t address(Cell cell) const;
  uint64_t distort(uint32_t seat, Cell cell, uint64_t value);
  void print(uint32_t seat, const char* verb, Cell cell, uint64_t value) const;

  uint64_t levels_;
  uint64_t log_capacity_;
  uint64_t seat_words_;
  bool buffered_;
  Bug bug_;
  bool trace_;
  uint64_t accesses_ = 0;
  uint64_t races_ = 0;
  Cell::Kind last_touched_ = Cell::Kind::kJoined;
  std::vector<uint64_t> words_;
  std::vector<Port> ports_;
};

// One seat's view.
struct Registers {
  uint64_t load(Cell cell) const { return memory->load(seat, cell); }
  void store(Cell cell, uint64_t value) const { memory->store(seat, cell, value); }
  void fence() const { memory->fence(seat); }

  Memory* memory;
  uint32_t seat;
};

}  // namespace atmost::sim
