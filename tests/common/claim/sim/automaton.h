// One seat's production Dispatcher, unfolded on demand into a graph. A node is a state that is
// about to touch a register; its edges are the values that a load might return.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "common/claim/dispatcher.h"

namespace atmost::sim {

class Automaton {
 public:
  enum class Action : uint8_t { kNone, kLoad, kStore, kDrained };

  struct Access {
    Action action = Action::kNone;
    Cell cell{};
    uint64_t value = 0;
    uint64_t starts = 0;  // as a mask, the job that this store starts
  };

  static constexpr uint32_t kDrainedNode = 0;
  static constexpr uint32_t kFirstNode = 1;

  Automaton(const Shape& shape, uint32_t seat);
  Automaton(const Automaton&) = delete;
  Automaton& operator=(const Automaton&) = delete;

  const Access& access(uint32_t node) const { return nodes_[node].access; }
  // Where `node` leads when its load returns `value`, or its store has written it.
  uint32_t follow(uint32_t node, uint64_t value);

 private:
  struct Probe {
    uint64_t load(Cell cell) const {
      *seen = {Action::kLoad, cell, seen->value};
      return seen->value;
    }
    void store(Cell cell, uint64_t value) const { *seen = {Action::kStore, cell, value}; }
    void fence() const {}

    Access* seen;
  };

  struct Node {
    Access access;
    std::vector<std::pair<uint64_t, uint32_t>> edges;
  };

  uint32_t intern(Dispatcher<Probe> machine);

  Access seen_;
  std::vector<Node> nodes_;
  std::deque<Dispatcher<Probe>> machines_;
  boost::unordered_flat_map<uint64_t, uint32_t> ids_;
};

}  // namespace atmost::sim
