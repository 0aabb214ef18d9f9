#include "daemon/batch/job_listing.h"

#include <map>

namespace atmost {
namespace {

// Finds a job's attempt among those still in journals, or else in the catalog.
class OutcomeFinder {
 public:
  OutcomeFinder(Store& store, const BatchView& view) : store_(store), name_(view.record.name) {
    for (const RunningJob& job : view.running()) {
      recent_[{job.attempt, job.id}] = {
          {job.id, job.id + 1}, job.attempt, {State::kRunning}, job.started_ns};
    }
    for (const Attempt& attempt : view.recent_attempts()) {
      recent_[{attempt.outcome.attempt, attempt.outcome.ids.begin}] = attempt.outcome;
    }
  }

  Outcome find(uint64_t id, Status status) {
    if (status.unstarted()) return {};
    const auto covers = [&](const Outcome& outcome) {
      return outcome.attempt == status.attempt && outcome.ids.begin <= id && id < outcome.ids.end;
    };
    if (const auto after = recent_.upper_bound({status.attempt, id});
        after != recent_.begin() && covers(std::prev(after)->second)) {
      return std::prev(after)->second;
    }
    if (!covers(last_)) {
      last_ = store_.catalog().attempt_of(name_, id, status.attempt).value_or(Attempt{}).outcome;
    }
    return last_;
  }

 private:
  Store& store_;
  std::string name_;
  std::map<std::pair<uint32_t, uint64_t>, Outcome> recent_;  // by attempt and first id
  Outcome last_;
};

}  // namespace

void list_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, uint64_t at_most,
               const std::function<void(const JobLine&)>& visitor,
               const std::function<void()>& between_pages) {
  constexpr uint64_t kPage = 1000;
  OutcomeFinder outcomes(store, batch.view);
  // One transaction a page: each costs system calls, and holds up writers while it lasts.
  std::optional<Database::Transaction> page;
  uint64_t listed = 0;
  for (const Range range : batch.table.positions_of(ids)) {
    for (uint64_t position = range.begin; position < range.end && listed < at_most; ++position) {
      if (!page) page.emplace(store.catalog().database(), false);
      const Row& row = batch.table.at(position);
      const Status status = batch.view.shown.at(row.id);
      visitor({row, batch.table.columns(row), status, outcomes.find(row.id, status)});
      if (++listed % kPage != 0) continue;
      page.reset();
      between_pages();
    }
  }
  page.reset();
  between_pages();
}

}  // namespace atmost
