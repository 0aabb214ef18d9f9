// How many seats a gather must read. Keeping a maximum would take compare-and-swap, so the count
// is written in unary: a worker sets joined[0..seat], lowest first, before it announces anything.
// A gather reads one word more than the seats it knows, after its own fence. If that word is
// clear, the newcomer's fence comes later, and the newcomer sees the gatherer's announcement.
#pragma once

#include <cstdint>
#include <tuple>

#include "common/claim/registers.h"

namespace atmost {

class Roster {
 public:
  Roster(uint32_t known, uint32_t seats) : known_(known), seats_(seats) {}

  uint32_t known() const { return known_; }

  // One step of joining. True once `seat` is visible.
  bool join(ClaimRegisters auto& registers, uint32_t seat) {
    if (known_ <= seat) registers.store(Cell::joined(known_++), 1);
    return known_ > seat;
  }

  // True if one more seat turns out to be in use.
  bool grow(ClaimRegisters auto& registers) {
    if (known_ == seats_ || registers.load(Cell::joined(known_)) == 0) return false;
    ++known_;
    return true;
  }

  auto state() const { return std::tie(known_); }

 private:
  uint32_t known_;
  uint32_t seats_;
};

}  // namespace atmost
