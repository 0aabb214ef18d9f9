// Finds a job's attempt among those still in journals, or else in the catalog.
#pragma once

#include <map>
#include <string>

#include "daemon/batch/batch_view.h"

namespace atmost {

class AttemptFinder {
 public:
  AttemptFinder(Store& store, const BatchView& view);

  // All zeros if nothing is known of it. Valid until the next call.
  const Attempt& find(uint64_t id, uint32_t attempt);

 private:
  Store& store_;
  std::string name_;
  std::map<std::pair<uint32_t, uint64_t>, Attempt> recent_;  // by attempt and first id
  Attempt last_;
};

}  // namespace atmost
