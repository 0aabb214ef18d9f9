// Real registers that count their accesses, and the paper's collisions: p collides with q when a
// gather finds p's own choice in q's `next` or `done`.
#pragma once

#include <cstdint>
#include <vector>

#include "common/claim/register_log.h"
#include "common/claim/shared_registers.h"
#include "tests/common/claim/mapping.h"

namespace atmost::paper {

class Tally {
 public:
  explicit Tally(const Shape& shape)
      : collisions(uint64_t{shape.seats} * shape.seats),
        memory_(SharedRegisters::bytes(shape)),
        registers_(memory_.data(), shape),
        seats_(shape.seats),
        choices_(shape.seats),
        counted_(collisions.size()) {}

  uint64_t load(uint32_t p, Cell cell) {
    const uint64_t word = registers_.load(count(cell));
    const Choice& choice = choices_[p];
    const bool collides = cell.kind == Cell::Kind::kNext
                              ? word == choice.in_next
                              : cell.kind == Cell::Kind::kDone && word == choice.in_done;
    if (collides && word != 0) {
      const uint64_t pair = uint64_t{p} * seats_ + cell.seat;
      if (std::exchange(counted_[pair], choice.serial) != choice.serial) ++collisions[pair];
    }
    return word;
  }

  void store(uint32_t p, Cell cell, uint64_t word) {
    if (cell.kind == Cell::Kind::kNext) {
      choices_[p] = {word, DoneEntry{uint32_t(cell.index), word - 1}.encode(), accesses + 1};
    }
    registers_.store(count(cell), word);
  }

  uint64_t accesses = 0;
  Cell::Kind last_touched = Cell::Kind::kFlag;
  std::vector<uint64_t> collisions;

 private:
  struct Choice {
    uint64_t in_next = 0;
    uint64_t in_done = 0;
    uint64_t serial = 0;
  };

  Cell count(Cell cell) {
    ++accesses;
    last_touched = cell.kind;
    return cell;
  }

  TestMapping memory_;
  SharedRegisters registers_;
  uint32_t seats_;
  std::vector<Choice> choices_;
  std::vector<uint64_t> counted_;
};

// One thread plays every process, so a fence has nothing to do.
struct CountingRegisters {
  uint64_t load(Cell cell) const { return tally->load(p, cell); }
  void store(Cell cell, uint64_t word) const { tally->store(p, cell, word); }
  void fence() const {}

  Tally* tally;
  uint32_t p;
};

}  // namespace atmost::paper
