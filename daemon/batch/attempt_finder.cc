#include "daemon/batch/attempt_finder.h"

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
  const Database::Transaction reading(store_.catalog().database(), false);
  std::vector<Attempt> found;
  found.reserve(wanted.size());
  for (const auto [id, attempt] : wanted) found.push_back(find(id, attempt));
  return found;
}

}  // namespace atmost
