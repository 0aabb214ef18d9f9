// FREE \ TRY without building it: TRY has at most one member a seat, and FREE may be huge.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "common/range_set.h"

namespace atmost {

// The numbers that other seats have announced, in order.
class TrySet {
 public:
  void insert(uint64_t x) {
    const auto at = std::lower_bound(members_.begin(), members_.end(), x);
    if (at == members_.end() || *at != x) members_.insert(at, x);
  }
  bool contains(uint64_t x) const {
    return std::binary_search(members_.begin(), members_.end(), x);
  }
  void clear() { members_.clear(); }
  auto begin() const { return members_.begin(); }
  auto end() const { return members_.end(); }

 private:
  std::vector<uint64_t> members_;
};

// |FREE \ TRY|
uint64_t count_untried(const RangeSet& free, const TrySet& tried);

// FREE \ TRY
RangeSet untried(RangeSet free, const TrySet& tried);

// The paper's choice for seat p of m: the first member of the p-th of m equal parts of FREE \ TRY.
// Where fewer than m are left, which only the tail allows, the seats wrap around.
// Requires count_untried() > 0.
uint64_t choose_untried(const RangeSet& free, const TrySet& tried, uint32_t p, uint32_t m);

// The paper's map(), in two halves: the super-jobs of `size` that hold any of `jobs`, and back.
RangeSet super_jobs_of(const RangeSet& jobs, uint64_t size);
RangeSet jobs_of(const RangeSet& super_jobs, uint64_t size, uint64_t job_count);

}  // namespace atmost
