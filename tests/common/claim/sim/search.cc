#include "tests/common/claim/sim/search.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>

namespace atmost::sim {
namespace {

class Search {
 public:
  Search(const Shape& shape, uint32_t faults, bool buffered, Bug bug)
      : shape_(shape), faults_(faults), buffered_(buffered), world_(shape, buffered, bug) {}

  uint64_t run() {
    visit();
    require(every_state_can_drain(), "a dead end");
    return ids_.size();
  }

  void print_path() const {
    World world(shape_, buffered_, Bug::kNone, true);
    for (const auto& [seat, move] : path_) world.make(seat, move);
  }

 private:
  uint32_t visit() {
    const auto [found, is_new] =
        ids_.try_emplace(world_.fingerprint(), static_cast<uint32_t>(ids_.size()));
    const uint32_t id = found->second;
    if (!is_new) return id;
    can_drain_.push_back(world_.all_retired() && !world_.any_full());

    const size_t depth = path_.size();
    if (snapshots_.size() == depth) snapshots_.push_back(world_);
    const World& here = snapshots_[depth] = world_;
    bool moved = false;
    for (uint32_t seat = 0; seat < shape_.seats; ++seat) {
      for (const Move move :
           {Move::kStep, Move::kFlush, Move::kKill, Move::kAbandon, Move::kOverdue}) {
        const bool plain = move == Move::kStep || move == Move::kFlush;
        if (!here.can(seat, move) || (!plain && here.faults() >= faults_)) continue;
        if (std::exchange(moved, true)) world_ = here;
        path_.emplace_back(seat, move);
        world_.make(seat, move);
        const uint32_t to = visit();
        path_.pop_back();
        if (!plain || can_drain_[id]) continue;
        can_drain_[id] = can_drain_[to];
        if (!can_drain_[id]) undecided_.emplace_back(id, to);
      }
    }
    return id;
  }

  // Depth-first order settles nearly every state on the way back. The rest lie on cycles.
  bool every_state_can_drain() {
    for (bool changed = true; changed;) {
      changed = false;
      for (const auto& [from, to] : undecided_) {
        if (can_drain_[to] && !can_drain_[from]) changed = can_drain_[from] = true;
      }
    }
    return std::find(can_drain_.begin(), can_drain_.end(), false) == can_drain_.end();
  }

  Shape shape_;
  uint32_t faults_;
  bool buffered_;
  World world_;
  boost::unordered_flat_map<uint64_t, uint32_t> ids_;
  std::vector<bool> can_drain_;
  std::vector<std::pair<uint32_t, uint32_t>> undecided_;
  std::vector<std::pair<uint32_t, Move>> path_;
  std::deque<World> snapshots_;
};

}  // namespace

uint64_t search(const Shape& shape, uint32_t faults, bool buffered, Bug bug) {
  Search search(shape, faults, buffered, bug);
  try {
    return search.run();
  } catch (const Violation&) {
    if (bug == Bug::kNone) search.print_path();
    throw;
  }
}

}  // namespace atmost::sim
