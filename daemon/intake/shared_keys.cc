#include "daemon/intake/shared_keys.h"

#include "config/job/key_template.h"
#include "daemon/batch/open_batch.h"

namespace atmost {

Counts SharedKeys::with(Store& store, const std::string& name) {
  OpenBatch other = open_batch(store, name);
  JobTable& table = other.table;
  const bool counted = input_.info().counted;
  if (counted && table.info().counted && same_key_template(input_.spec().key, table.spec().key)) {
    return other.view.shown.counts(RangeSet({0, std::min(input_.size(), table.size())}));
  }
  // Only the side that has rows is walked, since a count may be 10^12.
  JobTable& walked =
      table.info().counted && (!counted || input_.size() < table.size()) ? input_ : table;
  if (walked.size() > KeyIndex::kMaxRows) refuse("it has too many jobs");
  const JobTable& sought = &walked == &table ? input_ : table;
  if (!sought.info().counted && !index_) index_.emplace(input_, origin_);

  Counts counts;
  for (uint64_t position = 0; position < walked.size(); ++position) {
    const Row& row = walked.at(position);
    uint64_t id = row.id;
    if (sought.info().counted) {
      const uint64_t n = counted_row(sought.spec().key, row.key).value_or(0);
      if (n == 0 || n > sought.size()) continue;
      if (&sought == &table) id = n - 1;
    } else if (!index_->find(row.key)) {
      continue;
    }
    ++counts[other.view.shown.at(id).state];
  }
  return counts;
}

}  // namespace atmost
