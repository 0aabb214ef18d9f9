// Finds keys that are other keys as a spreadsheet would rewrite them: 00123 and 123, another letter
// case, 1E+15 for a long number, another spelling of one date. A spreadsheet rewrites each cell by
// itself, so keys are compared column by column. Looking alike is mutual.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "config/keys/value_index.h"

namespace atmost {

class Lookalikes {
 public:
  using Values = std::span<const std::string_view>;

  // Remembers a key, as the values that it is made of, under a number of the caller's.
  void add(Values key, uint64_t number);
  // After the last add, and before the first find.
  void seal();
  // The number of a remembered key that looks like this one in every column.
  std::optional<uint64_t> find(Values key) const;

 private:
  std::vector<ValueIndex> columns_;
  // The hash of each key's first value, of its first two, and so on, with its number. Sorted.
  std::vector<std::pair<uint64_t, uint64_t>> prefixes_;
};

}  // namespace atmost
