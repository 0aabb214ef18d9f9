#include "daemon/batch/absence_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/text.h"
#include "common/time_text.h"
#include "config/keys/idempotency_key.h"
#include "daemon/batch/job_listing.h"

namespace atmost {
namespace {

constexpr Duration kUsualLag = 5s;
constexpr Duration kLagAfterTimeout = 60s;
constexpr Duration kLongestLagWait = 60s;

Duration default_lag(const JobLine& job) {
  const bool server_was_slow = job.status.reason == Reason::kTimeout || job.exit_code() == 504;
  return server_was_slow ? kLagAfterTimeout : kUsualLag;
}

}  // namespace

AbsenceCheck::AbsenceCheck(Store& store, OpenBatch& batch, const RangeSet& ids,
                           std::function<bool()> stopped)
    : stopped_(std::move(stopped)) {
  const std::optional<Duration> given = batch.view.record.spec.http.value().reconcile.value().lag;
  // A failed job has had the server's answer, so nothing of it is on its way.
  const RangeSet doubts =
      batch.view.shown.select(ids, [](Status status) { return status.state == State::kInDoubt; });
  list_jobs(store, batch, doubts, UINT64_MAX, [&](const JobLine& job) {
    const Duration lag = given.value_or(default_lag(job));
    const int64_t ended_ns = std::max(job.outcome.started_ns, job.outcome.finished_ns);
    // With no time on record, a long lag would never be over.
    const Duration left = ended_ns == 0 ? std::min(lag, kLongestLagWait)
                                        : lag - std::max(Duration(wall_time_ns() - ended_ns), 0ns);
    if (left > 0s) due_[job.row.id] = now() + left;
  });
  choose_controls(batch);
}

// Three, since one may have been settled by hand, or be too old or too new for the lookup.
void AbsenceCheck::choose_controls(OpenBatch& batch) {
  const RangeSet done = batch.view.shown.in_state(State::kSucceeded);
  if (done.empty()) return;
  const IdempotencyKeys keys(batch.view.record.spec.name);
  for (const uint64_t rank : std::set<uint64_t>{0, done.size() / 2, done.size() - 1}) {
    const Row& row = batch.table.with_id(done.at_rank(rank));
    if (row.values.empty()) continue;  // pruned
    controls_.push_back({row.id,
                         std::string(row.key),
                         batch.table.columns(row),
                         {row.values.begin(), row.values.end()},
                         batch.view.shown.at(row.id).attempt,
                         keys.of(row.key, batch.view.record.key_attempt(row.id))});
  }
}

Finding AbsenceCheck::ask(Asker& asker, const Question& question) {
  const auto due = due_.find(question.row.id);
  const bool early = due != due_.end() && now() < due->second;
  Finding finding = asker.ask(question);
  if (finding.kind == Finding::Kind::kNotDone && early) {
    if (!wait_until(due->second)) {
      return {.why_unclear = fmt::format(
                  "not found, but its request may still be on its way (`lag`); ask again in {}",
                  span_text(seconds(std::max<Duration>(due->second - now(), 0s))))};
    }
    finding = asker.ask(question);
  }
  if (finding.kind == Finding::Kind::kDone) found_any_.store(true);
  if (finding.kind != Finding::Kind::kNotDone || found_any_.load()) return finding;
  std::string fault = fault_of_lookup(asker);
  return fault.empty() ? finding : Finding{.why_unclear = std::move(fault)};
}

Duration AbsenceCheck::wait_left() const {
  return std::max<Duration>(waiting_until_.load() - now(), 0s);
}

bool AbsenceCheck::wait_until(Instant due) {
  if (due - now() > kLongestLagWait) return false;
  while (now() < due) {
    if (stopped_()) return false;
    if (waiting_until_.load() < due) waiting_until_.store(due);
    nap(std::min<Duration>(due - now(), 100ms));
  }
  return true;
}

// Empty if it finds a job that has succeeded, or if there is none to try it on.
std::string AbsenceCheck::fault_of_lookup(Asker& asker) {
  const std::lock_guard lock(controls_mutex_);
  if (fault_) return *fault_;
  std::string fault;
  for (const Control& control : controls_) {
    const std::vector<std::string_view> values(control.values.begin(), control.values.end());
    const Row row{control.id, 0, control.key, values};
    const Finding finding =
        asker.ask({row, control.columns, control.attempt, control.idempotency_key});
    if (finding.kind == Finding::Kind::kDone) return fault_.emplace();
    fault = fmt::format(
        "not found, but neither is \"{}\", which has succeeded; {}", printable(control.key),
        finding.kind == Finding::Kind::kUnclear ? finding.why_unclear
                                                : "check `url` and `done_if` in [http.reconcile]");
  }
  return fault_.emplace(fault);
}

}  // namespace atmost
