#include "daemon/batch/orphans.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/descendants.h"
#include "common/os/lock_wait.h"

namespace atmost {

std::vector<Attempt> orphaned_attempts(Store& store, const BatchView& view) {
  std::vector<Attempt> attempts = store.catalog().orphaned_attempts(view.record.name);
  for (const Attempt& attempt : view.recent_attempts()) {
    if (attempt.outcome.group.leader != 0) attempts.push_back(attempt);
  }
  if (attempts.empty()) return attempts;
  const Census census;
  std::erase_if(attempts, [&](const Attempt& attempt) {
    return !census.may_have_descendants(attempt.outcome.group);
  });
  return attempts;
}

std::optional<Attempt> lingering_attempt(const std::vector<Attempt>& orphans, const RangeSet& ids) {
  const Instant deadline = now() + 3s;
  WaitTimer timer;
  for (const Attempt& attempt : orphans) {
    if (!ids.contains(attempt.outcome.ids.begin)) continue;
    for (; group_alive(attempt.outcome.group); nap(5ms)) {
      if (now() > deadline) return attempt;
      if (timer.time_to_tell())
        log::info("waiting for a job's processes to end: {}", pids_left_by(attempt));
    }
  }
  return std::nullopt;
}

std::string pids_left_by(const Attempt& attempt) {
  constexpr size_t kMostNamed = 5;
  Descendants left(attempt.outcome.group);
  if (!left.alive()) return "the last has just gone";
  const std::vector<pid_t> pids = left.pids();
  const std::span named(pids.data(), std::min(pids.size(), kMostNamed));
  return fmt::format("pid {}{}", fmt::join(named, ", "),
                     pids.size() > kMostNamed ? " and more" : "");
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
