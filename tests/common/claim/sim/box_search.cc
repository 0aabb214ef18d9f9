#include "tests/common/claim/sim/box_search.h"

#include <algorithm>
#include <map>

#include "tests/common/claim/sim/automaton.h"
#include "tests/common/claim/sim/fingerprint.h"

namespace atmost::sim {
namespace {

using Action = Automaton::Action;
using Nodes = std::vector<uint32_t>;  // sorted

class BoxSearch {
 public:
  BoxSearch(const Shape& shape, uint32_t kills, Bug bug) : shape_(shape), kills_(kills), bug_(bug) {
    for (uint32_t seat = 0; seat < shape.seats; ++seat) seats_.emplace_back(shape, seat);
  }

  uint64_t run() {
    Box first{Memory(shape_, false, Bug::kNone)};
    first.seats.assign(shape_.seats, {Automaton::kFirstNode});
    add(std::move(first));
    uint64_t boxes = 0;
    for (; !queue_.empty(); queue_.pop_front()) {
      const Box& box = queue_.front();
      const auto& largest = boxes_like(box);
      if (std::find(largest.begin(), largest.end(), box.seats) == largest.end()) continue;
      for (uint32_t seat = 0; seat < shape_.seats; ++seat) branch(box, seat);
      ++boxes;
    }
    return boxes;
  }

 private:
  struct Box {
    Memory memory;
    uint64_t started = 0;
    uint32_t kills = 0;
    std::vector<Nodes> seats;
  };

  void branch(const Box& box, uint32_t seat) {
    using Store = std::tuple<Cell::Kind, uint32_t, uint64_t, uint64_t, uint64_t>;
    std::map<Store, Nodes> stores;
    for (const uint32_t node : box.seats[seat]) {
      const auto [action, cell, value, starts] = seats_[seat].access(node);
      require(action != Action::kDrained || box.started + 1 == uint64_t{1} << shape_.jobs,
              "drained with a job not started");
      if (action != Action::kStore) continue;
      stores[{cell.kind, cell.seat, cell.index, value, starts}].push_back(
          seats_[seat].follow(node, value));
    }
    for (auto& [store, nodes] : stores) {
      const auto [kind, owner, index, value, starts] = store;
      require((box.started & starts) == 0, "a job started twice");
      Box after = box;
      after.memory.store(seat, {kind, owner, index}, value);
      after.started |= starts;
      after.seats[seat] = std::move(nodes);
      add(std::move(after));
    }
    if (box.kills == kills_) return;
    Box after = box;
    ++after.kills;
    after.seats[seat] = {Automaton::kFirstNode};
    add(std::move(after));
  }

  // Adds every state that the seat can reach without changing the memory. A state is dropped
  // once passed, if its access will have the same result whenever it is made.
  void close(Box& box, uint32_t seat) {
    Nodes closed;
    ++visit_;
    for (uint32_t node : box.seats[seat]) {
      for (;;) {
        if (visited_.size() <= node) visited_.resize(2 * node + 1);
        if (std::exchange(visited_[node], visit_) == visit_) break;
        const auto [action, cell, value, starts] = seats_[seat].access(node);
        const uint64_t races = box.memory.races();
        uint64_t word = action == Action::kDrained ? 0 : box.memory.load(seat, cell);
        const bool passes =
            action == Action::kLoad || (action == Action::kStore && word == value && starts == 0);
        if (!passes || box.memory.races() != races) closed.push_back(node);
        if (!passes) break;
        if (bug_ == Bug::kNoRecoveryOfNext && action == Action::kLoad && cell.seat == seat &&
            cell.kind == Cell::Kind::kNext) {
          word = 0;
        }
        node = seats_[seat].follow(node, word);
      }
    }
    std::sort(closed.begin(), closed.end());
    box.seats[seat] = std::move(closed);
  }

  void add(Box box) {
    for (uint32_t seat = 0; seat < shape_.seats; ++seat) close(box, seat);
    std::vector<std::vector<Nodes>>& earlier = boxes_like(box);
    for (const std::vector<Nodes>& other : earlier) {
      if (covers(other, box.seats)) return;
    }
    std::erase_if(earlier, [&](const auto& other) { return covers(box.seats, other); });
    earlier.push_back(box.seats);
    queue_.push_back(std::move(box));
  }

  // The boxes with the same memory that no other box covers.
  std::vector<std::vector<Nodes>>& boxes_like(const Box& box) {
    Fingerprint print;
    print.add(std::tie(box.memory, box.started, box.kills));
    return seen_[print.value()];
  }

  static bool covers(const std::vector<Nodes>& large, const std::vector<Nodes>& small) {
    return std::equal(large.begin(), large.end(), small.begin(), [](auto& all, auto& some) {
      return all.size() >= some.size() &&
             std::includes(all.begin(), all.end(), some.begin(), some.end());
    });
  }

  Shape shape_;
  uint32_t kills_;
  Bug bug_;
  std::deque<Automaton> seats_;
  std::deque<Box> queue_;
  boost::unordered_flat_map<uint64_t, std::vector<std::vector<Nodes>>> seen_;
  std::vector<uint64_t> visited_;
  uint64_t visit_ = 0;
};

}  // namespace

uint64_t search_boxes(const Shape& shape, uint32_t kills, Bug bug) {
  return BoxSearch(shape, kills, bug).run();
}

}  // namespace atmost::sim
