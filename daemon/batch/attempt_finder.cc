#include "daemon/batch/attempt_finder.h"

#include <algorithm>

namespace atmost {

AttemptFinder::AttemptFinder(Store& store, const BatchView& view)
    : store_(store), name_(view.record.name) {
  for (const JournalSummary& journal : view.journals) {
    if (const std::optional<RunningJob>& job = journal.running) {
      recent_[{job->attempt, job->id}] = {
          {{job->id, job->id + 1}, job->attempt, {State::kRunning}, job->started_ns},
          journal.id.seat,
          journal.header.pid};
    }
  }
  for (const Attempt& attempt : view.recent_attempts()) {
    recent_[{attempt.outcome.attempt, attempt.outcome.ids.begin}] = attempt;
  }
}

const Attempt& AttemptFinder::find(uint64_t id, uint32_t attempt) {
  const auto covers = [&](const Attempt& known) {
    const Outcome& outcome = known.outcome;
    return outcome.attempt == attempt && outcome.ids.begin <= id && id < outcome.ids.end;
  };
  if (const auto after = recent_.upper_bound({attempt, id});
      after != recent_.begin() && covers(std::prev(after)->second)) {
    return std::prev(after)->second;
  }
  if (!covers(last_)) last_ = store_.catalog().attempt_of(name_, id, attempt).value_or(Attempt{});
  return last_;
}

std::vector<Attempt> AttemptFinder::find_all(const std::vector<Wanted>& wanted) {
  // Each transaction costs system calls, and holds up writers while it lasts.
  constexpr size_t kInOneTransaction = 1000;
  std::vector<Attempt> found;
  found.reserve(wanted.size());
  while (found.size() < wanted.size()) {
    const Database::Transaction reading(store_.catalog().database(), false);
    const size_t end = std::min(found.size() + kInOneTransaction, wanted.size());
    for (size_t i = found.size(); i < end; ++i) {
      found.push_back(find(wanted[i].id, wanted[i].attempt));
    }
  }
  return found;
}

}  // namespace atmost
