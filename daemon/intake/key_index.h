// Finds an input's rows by key, and its duplicates, in 16 bytes a row.
//
// Keys are compared by 96 bits of their hash. Among a hundred million keys two collide once in
// 10^13 inputs, and the result is a refusal or a job taken as known, never a second start.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/job_table.h"

namespace atmost {

class KeyIndex {
 public:
  static constexpr uint64_t kMaxRows = 100'000'000;

  // Refuses duplicates, naming both lines, unless the input's settings say to skip them.
  KeyIndex(JobTable& input, const std::string& origin);

  std::optional<uint32_t> find(std::string_view key) const;
  // Whether an earlier row has the same key.
  bool skipped(uint64_t position) const { return skipped_[position]; }
  // Frees the memory that find() needs.
  void forget_keys() { entries_ = std::vector<Entry>(); }

 private:
  struct Entry {
    uint64_t high = 0;
    uint32_t low = 0;
    uint32_t position = 0;

    static Entry of(std::string_view key, uint64_t position);
    bool same_key(const Entry& other) const { return high == other.high && low == other.low; }
    auto operator<=>(const Entry&) const = default;
  };

  void read_and_sort(JobTable& input);

  std::vector<Entry> entries_;  // sorted
  std::vector<bool> skipped_;
};

}  // namespace atmost
