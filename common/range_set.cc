#include "common/range_set.h"

#include <algorithm>

#include "common/error.h"

namespace atmost {
namespace {

// A hash of the node's position stands in for a random priority, and needs no storage.
uint64_t treap_priority(uint64_t index) {
  index *= 0x9e3779b97f4a7c15;
  index = (index ^ (index >> 32)) * 0xd6e8feb86659fd93;
  return index ^ (index >> 32);
}

}  // namespace

RangeSet::Index RangeSet::make(Range range) {
  Index node = nodes_[0].right;
  if (node != kNone) {
    nodes_[0].right = nodes_[node].right;
  } else {
    ATMOST_CHECK(nodes_.size() < UINT32_MAX);
    node = static_cast<Index>(nodes_.size());
    nodes_.emplace_back();
  }
  nodes_[node] = {range, range.size()};
  return node;
}

RangeSet::Index RangeSet::recount(Index node) {
  Node& n = nodes_[node];
  n.members = members(n.left) + n.range.size() + members(n.right);
  return node;
}

RangeSet::Index RangeSet::join(Index low, Index high) {
  if (low == kNone) return high;
  if (high == kNone) return low;
  if (treap_priority(low) > treap_priority(high)) {
    nodes_[low].right = join(nodes_[low].right, high);
    return recount(low);
  }
  nodes_[high].left = join(low, nodes_[high].left);
  return recount(high);
}

template <class IsLow>
std::pair<RangeSet::Index, RangeSet::Index> RangeSet::split(Index tree, IsLow is_low) {
  if (tree == kNone) return {kNone, kNone};
  Node& node = nodes_[tree];
  if (is_low(node.range)) {
    const auto [low, high] = split(node.right, is_low);
    node.right = low;
    return {recount(tree), high};
  }
  const auto [low, high] = split(node.left, is_low);
  node.left = high;
  return {low, recount(tree)};
}

// Frees a subtree, and widens `hull` to cover all that it held.
void RangeSet::release(Index tree, Range& hull) {
  if (tree == kNone) return;
  Node& node = nodes_[tree];
  hull = {std::min(hull.begin, node.range.begin), std::max(hull.end, node.range.end)};
  release(node.left, hull);
  release(node.right, hull);
  node.right = std::exchange(nodes_[0].right, tree);
}

void RangeSet::insert(Range range) {
  if (range.empty()) return;
  if (nodes_.empty()) nodes_.emplace_back();
  const auto [low, rest] = split(root(), [&](Range r) { return r.end < range.begin; });
  const auto [touched, high] = split(rest, [&](Range r) { return r.begin <= range.end; });
  release(touched, range);
  const Index tree = join(join(low, make(range)), high);
  nodes_[0].left = tree;
}

// The usual erasure, as jobs are taken in order: the tree keeps its form.
void RangeSet::trim_front(Range front) {
  for (Index at = root();;) {
    Node& node = nodes_[at];
    node.members -= front.size();
    if (node.range.begin == front.begin) {
      node.range.begin = front.end;
      return;
    }
    at = front.begin < node.range.begin ? node.left : node.right;
  }
}

void RangeSet::erase(Range range) {
  const std::optional<Range> first = from(range.begin);
  if (range.empty() || !first || first->begin >= range.end) return;
  if (first->end > range.end && !contains(first->begin - 1)) {
    return trim_front({first->begin, range.end});
  }
  auto [low, rest] = split(root(), [&](Range r) { return r.end <= range.begin; });
  auto [touched, high] = split(rest, [&](Range r) { return r.begin < range.end; });
  Range hull = range;
  release(touched, hull);
  if (hull.begin < range.begin) low = join(low, make({hull.begin, range.begin}));
  if (hull.end > range.end) high = join(make({range.end, hull.end}), high);
  nodes_[0].left = join(low, high);
}

bool RangeSet::contains(uint64_t x) const {
  const std::optional<Range> range = from(x);
  return range && range->begin == x;
}

std::optional<Range> RangeSet::from(uint64_t x) const {
  Index found = kNone;
  for (Index at = root(); at != kNone;) {
    const Node& node = nodes_[at];
    if (node.range.end <= x) {
      at = node.right;
      continue;
    }
    found = at;
    at = node.range.begin <= x ? kNone : node.left;
  }
  if (found == kNone) return std::nullopt;
  return Range{std::max(x, nodes_[found].range.begin), nodes_[found].range.end};
}

uint64_t RangeSet::at_rank(uint64_t rank) const {
  ATMOST_CHECK(rank < size());
  for (Index at = root();;) {
    const Node& node = nodes_[at];
    if (rank < members(node.left)) {
      at = node.left;
      continue;
    }
    rank -= members(node.left);
    if (rank < node.range.size()) return node.range.begin + rank;
    rank -= node.range.size();
    at = node.right;
  }
}

uint64_t RangeSet::rank_of(uint64_t x) const {
  uint64_t rank = 0;
  for (Index at = root(); at != kNone;) {
    const Node& node = nodes_[at];
    if (x <= node.range.begin) {
      at = node.left;
      continue;
    }
    rank += members(node.left) + std::min(x, node.range.end) - node.range.begin;
    at = node.right;
  }
  return rank;
}

bool RangeSet::operator==(const RangeSet& other) const {
  return size() == other.size() && std::equal(begin(), end(), other.begin(), other.end());
}

}  // namespace atmost
