// The batch that a page is about.
#pragma once

#include <string>
#include <vector>

#include "common/record/output_index.h"
#include "daemon/batch/open_batch.h"
#include "daemon/web/fields.h"

namespace atmost::web {

// A user's state directory and the service's may each have a batch of one name.
struct BatchAddress {
  std::string name;
  uint64_t folder = 0;  // which of the directories that are served

  std::string query() const;
  Fields fields() const;
};

struct ShownBatch {
  // Refuses an unknown batch.
  ShownBatch(const std::vector<StateDir>& folders, BatchAddress where);

  const JobSpec& spec() const { return batch.view.record.spec; }
  const Ledger& ledger() const { return batch.view.shown; }
  OutputIndex outputs(const RangeSet& ids) { return {store.output_of(address.name, ids), ids}; }
  std::vector<Event> events() { return store.catalog().events(address.name); }
  // The fields that every live page about it begins with.
  Fields live_page(std::string_view title) const;

  BatchAddress address;
  Store store;
  OpenBatch batch;
};

}  // namespace atmost::web
