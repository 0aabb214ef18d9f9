// A set of integers that is mostly long runs: jobs, super-jobs, job ids. The claim algorithms
// pick a member by rank, which neither std::map nor Boost.ICL offers. So this keeps the maximal
// ranges in order, in blocks that count their members. A lookup is two binary searches, a change
// moves part of one block, and a rank adds up blocks. A balanced tree has the better bound, but is
// several times slower for a worker that wakes with a cold cache.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <utility>
#include <vector>

namespace atmost {

// Half-open: begin is a member, end is not.
struct Range {
  uint64_t begin = 0;
  uint64_t end = 0;

  uint64_t size() const { return end - begin; }
  bool empty() const { return begin >= end; }
  bool operator==(const Range&) const = default;
};

class RangeSet {
 public:
  class Iterator;

  RangeSet() = default;
  explicit RangeSet(Range range) { insert(range); }

  // An empty range changes nothing.
  void insert(Range range);
  void erase(Range range);
  void clear() { blocks_.clear(); }

  bool contains(uint64_t x) const;
  // The number of members, not of ranges.
  uint64_t size() const { return empty() ? 0 : size_; }
  bool empty() const { return blocks_.empty(); }

  // The first members at or after x, as one range that starts no earlier than x.
  std::optional<Range> from(uint64_t x) const;
  // The member that has `rank` members below it. Requires rank < size().
  uint64_t at_rank(uint64_t rank) const;
  // How many members are below x, which need not be a member.
  uint64_t rank_of(uint64_t x) const;

  // The maximal ranges, in order.
  Iterator begin() const;
  Iterator end() const;

  bool operator==(const RangeSet& other) const;

 private:
  struct Block {
    std::vector<Range> ranges;  // never empty
    uint64_t end = 0;           // of the last
    uint64_t members = 0;
  };

  // The first block with a member at or after x.
  size_t block_from(uint64_t x) const;
  void erase_in(Block& block, Range range);
  void split_if_full(size_t block);

  std::vector<Block> blocks_;
  uint64_t size_ = 0;  // stale without blocks, so that a set that was moved from is simply empty
};

class RangeSet::Iterator {
 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = Range;
  using difference_type = std::ptrdiff_t;
  using pointer = const Range*;
  using reference = Range;

  Iterator() = default;
  Iterator(const RangeSet* set, uint64_t x) : set_(set), range_(set->from(x).value_or(Range{})) {}

  Range operator*() const { return range_; }
  const Range* operator->() const { return &range_; }
  Iterator& operator++() { return *this = Iterator(set_, range_.end); }
  Iterator operator++(int) { return std::exchange(*this, Iterator(set_, range_.end)); }
  bool operator==(const Iterator& other) const { return range_ == other.range_; }

 private:
  const RangeSet* set_ = nullptr;
  Range range_;
};

inline RangeSet::Iterator RangeSet::begin() const { return {this, 0}; }
inline RangeSet::Iterator RangeSet::end() const { return {}; }

}  // namespace atmost
