#include "daemon/batch/orphans.h"

#include "common/clock.h"

namespace atmost {

std::vector<Attempt> orphaned_attempts(Store& store, const BatchView& view) {
  std::vector<Attempt> attempts = store.catalog().orphaned_attempts(view.record.name);
  for (const Attempt& attempt : view.recent_attempts()) {
    if (attempt.outcome.group.leader != 0) attempts.push_back(attempt);
  }
  return attempts;
}

std::optional<Attempt> lingering_attempt(const std::vector<Attempt>& orphans, const RangeSet& ids) {
  const Instant deadline = now() + 3s;
  for (const Attempt& attempt : orphans) {
    if (!ids.contains(attempt.outcome.ids.begin)) continue;
    for (; group_alive(attempt.outcome.group); nap(5ms)) {
      if (now() > deadline) return attempt;
    }
  }
  return std::nullopt;
}

RangeSet jobs_with_processes(const std::vector<Attempt>& orphans, const RangeSet& ids) {
  RangeSet found;
  for (const Attempt& attempt : orphans) {
    const Outcome& outcome = attempt.outcome;
    if (ids.contains(outcome.ids.begin) && group_alive(outcome.group)) found.insert(outcome.ids);
  }
  return found;
}

}  // namespace atmost
