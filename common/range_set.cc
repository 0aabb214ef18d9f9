#include "common/range_set.h"

#include <algorithm>

#include "common/error.h"

namespace atmost {
namespace {

constexpr size_t kRangesInBlock = 128;

// For blocks and for ranges: the first that ends after x.
auto first_after(auto& sorted, uint64_t x) {
  return std::partition_point(sorted.begin(), sorted.end(),
                              [x](const auto& each) { return each.end <= x; });
}

}  // namespace

size_t RangeSet::block_from(uint64_t x) const { return first_after(blocks_, x) - blocks_.begin(); }

void RangeSet::split_if_full(size_t block) {
  Block& low = blocks_[block];
  if (low.ranges.size() < kRangesInBlock) return;
  Block high{{low.ranges.begin() + kRangesInBlock / 2, low.ranges.end()}, low.end};
  for (const Range range : high.ranges) high.members += range.size();
  low.ranges.resize(kRangesInBlock / 2);
  low.end = low.ranges.back().end;
  low.members -= high.members;
  blocks_.insert(blocks_.begin() + block + 1, std::move(high));
}

void RangeSet::insert(Range range) {
  if (range.empty()) return;
  if (empty()) {
    size_ = range.size();
    blocks_.push_back({{range}, range.end, size_});
    return;
  }
  // It takes the place of the first range that it touches, once the others are gone.
  const uint64_t before = range.begin - std::min<uint64_t>(range.begin, 1);
  const size_t number = std::min(block_from(before), blocks_.size() - 1);
  const size_t place = first_after(blocks_[number].ranges, before) - blocks_[number].ranges.begin();
  Range old{};
  if (place < blocks_[number].ranges.size() && blocks_[number].ranges[place].begin <= range.end) {
    old = blocks_[number].ranges[place];
    const std::optional<Range> next = from(range.end);
    range = {std::min(range.begin, old.begin),
             next && next->begin == range.end ? next->end : range.end};
    erase({old.end, range.end});
  }
  Block& block = blocks_[number];
  if (old.empty()) {
    block.ranges.insert(block.ranges.begin() + place, range);
  } else {
    block.ranges[place] = range;
  }
  block.end = block.ranges.back().end;
  block.members += range.size() - old.size();
  size_ += range.size() - old.size();
  split_if_full(number);
}

// Requires a block that ends after the range begins.
void RangeSet::erase_in(Block& block, Range range) {
  std::vector<Range>& ranges = block.ranges;
  auto first = first_after(ranges, range.begin);
  auto last = first;
  uint64_t erased = 0;
  for (; last != ranges.end() && last->begin < range.end; ++last) {
    erased += std::min(last->end, range.end) - std::max(last->begin, range.begin);
  }
  if (erased == 0) return;
  const Range head{first->begin, range.begin};
  const Range tail{range.end, std::prev(last)->end};
  if (!head.empty()) *first++ = head;
  if (!tail.empty() && first == last) {
    ranges.insert(first, tail);
  } else {
    if (!tail.empty()) *first++ = tail;
    ranges.erase(first, last);
  }
  if (!ranges.empty()) block.end = ranges.back().end;
  block.members -= erased;
  size_ -= erased;
}

void RangeSet::erase(Range range) {
  if (range.empty()) return;
  const size_t first = block_from(range.begin);
  auto last = blocks_.begin() + first;
  for (; last != blocks_.end() && last->ranges.front().begin < range.end; ++last) {
    erase_in(*last, range);
  }
  const auto is_empty = [](const Block& block) { return block.members == 0; };
  blocks_.erase(std::remove_if(blocks_.begin() + first, last, is_empty), last);
  if (first < blocks_.size()) split_if_full(first);
}

bool RangeSet::contains(uint64_t x) const {
  const std::optional<Range> range = from(x);
  return range && range->begin == x;
}

std::optional<Range> RangeSet::from(uint64_t x) const {
  const auto block = first_after(blocks_, x);
  if (block == blocks_.end()) return std::nullopt;
  const Range range = *first_after(block->ranges, x);
  return Range{std::max(x, range.begin), range.end};
}

uint64_t RangeSet::at_rank(uint64_t rank) const {
  ATMOST_CHECK(rank < size());
  auto block = blocks_.begin();
  for (; rank >= block->members; ++block) rank -= block->members;
  auto range = block->ranges.begin();
  for (; rank >= range->size(); ++range) rank -= range->size();
  return range->begin + rank;
}

uint64_t RangeSet::rank_of(uint64_t x) const {
  uint64_t rank = 0;
  auto block = blocks_.begin();
  for (; block != blocks_.end() && block->end <= x; ++block) rank += block->members;
  if (block == blocks_.end()) return rank;
  for (const Range range : block->ranges) {
    if (range.begin >= x) break;
    rank += std::min(x, range.end) - range.begin;
  }
  return rank;
}

bool RangeSet::operator==(const RangeSet& other) const {
  return size() == other.size() && std::equal(begin(), end(), other.begin(), other.end());
}

}  // namespace atmost
