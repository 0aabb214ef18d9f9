#include "daemon/batch/job_listing.h"

#include "daemon/batch/attempt_finder.h"

namespace atmost {

void list_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, uint64_t at_most,
               const std::function<void(const JobLine&)>& visitor) {
  constexpr size_t kPage = 1000;
  struct Listed {
    uint64_t position = 0;
    uint64_t id = 0;
    Status status;
    Outcome outcome;
  };
  AttemptFinder attempts(store, batch.view);
  std::vector<Listed> page;
  const auto visit_page = [&] {
    {
      // One transaction a page: each costs system calls.
      const Database::Transaction reading(store.catalog().database(), false);
      for (Listed& job : page) {
        if (!job.status.unstarted())
          job.outcome = attempts.find(job.id, job.status.attempt).outcome;
      }
    }
    for (const Listed& job : page) {
      const Row& row = batch.table.at(job.position);
      visitor({row, batch.table.columns(row), job.status, job.outcome});
    }
    page.clear();
  };
  for (const Range range : batch.table.positions_of(ids)) {
    for (uint64_t position = range.begin; position < range.end && at_most > 0; ++position) {
      const uint64_t id = batch.table.id_at(position);
      page.push_back({position, id, batch.view.shown.at(id)});
      --at_most;
      if (page.size() == kPage) visit_page();
    }
  }
  visit_page();
}

}  // namespace atmost
