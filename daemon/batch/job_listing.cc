#include "daemon/batch/job_listing.h"

#include "daemon/batch/attempt_finder.h"

namespace atmost {

void list_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, uint64_t at_most,
               const std::function<void(const JobLine&)>& visitor,
               const std::function<void()>& between_pages) {
  constexpr uint64_t kPage = 1000;
  AttemptFinder attempts(store, batch.view);
  // One transaction a page: each costs system calls, and holds up writers while it lasts.
  std::optional<Database::Transaction> page;
  uint64_t listed = 0;
  for (const Range range : batch.table.positions_of(ids)) {
    for (uint64_t position = range.begin; position < range.end && listed < at_most; ++position) {
      if (!page) page.emplace(store.catalog().database(), false);
      const Row& row = batch.table.at(position);
      const Status status = batch.view.shown.at(row.id);
      visitor({row, batch.table.columns(row), status,
               status.unstarted() ? Outcome{} : attempts.find(row.id, status.attempt).outcome});
      if (++listed % kPage != 0) continue;
      page.reset();
      between_pages();
    }
  }
  page.reset();
  between_pages();
}

}  // namespace atmost
