#include "tests/storage/facts.h"

namespace atmost::storage {
namespace {

std::string_view wrong_with(uint64_t id, Status status, const JobFacts& job) {
  if (status.unstarted() ? job.last_started >= status.attempt : job.last_started > status.attempt) {
    return "it has started";
  }
  if (status.attempt < job.attempt_granted) return "its retry was acknowledged";
  if (status.attempt > job.attempts_asked) return "nobody retried it";
  if (job.promised && status.state != *job.promised) return "another state was acknowledged";
  if (status.state == State::kCancelled && !job.cancel_asked) return "nobody cancelled it";
  const bool succeeded = status.state == State::kSucceeded;
  if ((succeeded && !job.resolve_asked) || status.state == State::kFailed) {
    if (job.last_started != status.attempt) return "it never started";
    if (succeeded != Facts::succeeds(id, status.attempt)) return "it said otherwise";
  }
  return "";
}

}  // namespace

std::string Facts::note_start(uint64_t id, uint32_t attempt) {
  JobFacts& job = jobs.at(id);
  // The other side drops repeats, so only a second start of one attempt is wrong.
  if (idempotent) job.attempts_asked = UINT32_MAX;
  if (says_later(id, attempt)) job.attempts_asked = std::max(job.attempts_asked, attempt + 1);
  if (std::exchange(job.last_started, attempt) >= attempt || attempt > job.attempts_asked) {
    return fmt::format("job {} started twice", id);
  }
  if (job.promised || pause_granted) return fmt::format("job {} started against a decision", id);
  return "";
}

std::string Facts::contradiction(const BatchView& view, uint64_t events, uint64_t window) const {
  if (!view.damaged.empty() || view.copied) return "taken for damage: " + warning_about(view);
  if (view.shown.size() < jobs_granted) return "an acknowledged submission is lost";
  if (events < events_granted) return "an acknowledged event is missing from the history";
  if (pause_granted && !view.record.paused) return "an acknowledged pause is lost";
  for (uint64_t id = 0; id < jobs.size(); ++id) {
    const Status status = id < view.shown.size() ? view.shown.at(id) : Status{};
    JobFacts job = jobs[id];
    if (idempotent) job.attempts_asked = UINT32_MAX;
    std::string_view wrong = wrong_with(id, status, job);
    if (status.state == State::kPending && status.reason == Reason::kLater &&
        !says_later(id, status.attempt - 1)) {
      wrong = "it did not say later";
    }
    if (!wrong.empty()) {
      return fmt::format("job {} is {} at attempt {}, but {}", id, name_of(status.state),
                         status.attempt, wrong);
    }
  }
  std::map<uint32_t, uint64_t> doubts_by_seat;
  for (const Attempt& attempt : view.presumed) {
    if ((doubts_by_seat[attempt.seat] += attempt.outcome.ids.size()) > 2 * window) {
      return fmt::format("seat {} leaves more than two windows in doubt", attempt.seat);
    }
  }
  if (view.counts[State::kInDoubt] <= doubts_excused) return "";
  return fmt::format("{} jobs are in doubt, and the faults excuse {}", view.counts[State::kInDoubt],
                     doubts_excused);
}

}  // namespace atmost::storage
