// The writing end of a seat's `done` or `started` log. An entry is one non-zero word, so a single
// store publishes it and a kill cannot tear it.
#pragma once

#include <cstdint>
#include <tuple>

#include "common/claim/registers.h"

namespace atmost {

class LogWriter {
 public:
  LogWriter(Cell::Kind log, uint32_t seat) : end_{log, seat, 0} {}

  // Steps over one entry that an earlier holder wrote. False at the end of the log.
  bool skip(ClaimRegisters auto& registers) {
    const uint64_t entry = registers.load(end_);
    if (entry != 0) advance(entry);
    return entry != 0;
  }

  // Repeating the last entry costs nothing, so holders that die again and again between an
  // append and the store after it cannot fill the log.
  void append(ClaimRegisters auto& registers, uint64_t entry) {
    if (entry == last_) return;
    registers.store(end_, entry);
    advance(entry);
  }

  uint64_t size() const { return end_.index; }
  uint64_t last() const { return last_; }
  auto state() const { return std::tie(end_.index, last_); }

 private:
  void advance(uint64_t entry) {
    last_ = entry;
    ++end_.index;
  }

  Cell end_;
  uint64_t last_ = 0;
};

// An entry of `done`. A seat passes through the levels in order, so one log holds its rows of
// all the paper's `done` matrices, one after the other.
struct DoneEntry {
  static constexpr int kLevelShift = 56;

  static DoneEntry decode(uint64_t word) {
    return {static_cast<uint32_t>(word >> kLevelShift), word % (uint64_t{1} << kLevelShift) - 1};
  }
  uint64_t encode() const { return uint64_t{level} << kLevelShift | announced(super_job); }

  uint32_t level;
  uint64_t super_job;
};

}  // namespace atmost
