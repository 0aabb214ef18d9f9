#include "tests/common/claim/sim/automaton.h"

#include "tests/common/claim/sim/fingerprint.h"
#include "tests/common/claim/sim/memory.h"

namespace atmost::sim {

Automaton::Automaton(const Shape& shape, uint32_t seat) {
  nodes_.push_back({{Action::kDrained}});
  machines_.emplace_back(Probe{&seen_}, shape, seat);
  intern(machines_.front());
}

uint32_t Automaton::follow(uint32_t node, uint64_t value) {
  for (const auto& [known, to] : nodes_[node].edges) {
    if (known == value) return to;
  }
  Dispatcher<Probe> machine = machines_[node];
  seen_ = {.value = value};
  const std::optional<Claim> claim = machine.step();
  const uint32_t to =
      claim && claim->kind == Claim::Kind::kDrained ? kDrainedNode : intern(std::move(machine));
  nodes_[node].edges.emplace_back(value, to);
  return to;
}

// Takes the steps that touch nothing, and tries the first that does on a copy.
uint32_t Automaton::intern(Dispatcher<Probe> machine) {
  for (Dispatcher<Probe> ahead = machine;; machine = ahead) {
    seen_ = {};
    const std::optional<Claim> claim = ahead.step();
    require(!claim || seen_.action != Action::kNone, "an answer without an access");
    if (claim && claim->kind == Claim::Kind::kJob) seen_.starts = uint64_t{1} << claim->job;
    if (seen_.action != Action::kNone) break;
  }
  Fingerprint print;
  print.add(machine);
  const auto [found, is_new] = ids_.try_emplace(print.value(), uint32_t(nodes_.size()));
  if (is_new) {
    nodes_.push_back({seen_});
    machines_.push_back(std::move(machine));
  }
  return found->second;
}

}  // namespace atmost::sim
