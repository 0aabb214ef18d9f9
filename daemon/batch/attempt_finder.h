// Finds a job's attempt among those still in journals, or else in the catalog.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"

namespace atmost {

class AttemptFinder {
 public:
  AttemptFinder(Store& store, const BatchView& view);

  // All zeros if nothing is known of it. Valid until the next call.
  const Attempt& find(uint64_t id, uint32_t attempt);

  struct Wanted {
    uint64_t id = 0;
    uint32_t attempt = 0;
  };
  // The same for many, at much less cost for each.
  std::vector<Attempt> find_all(const std::vector<Wanted>& wanted);

 private:
  Store& store_;
  std::string name_;
  std::map<std::pair<uint32_t, uint64_t>, Attempt> recent_;  // by attempt and first id
  Attempt last_;
};

}  // namespace atmost
