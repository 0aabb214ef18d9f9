// The end of each job's output, on its way from a host's files through the database to a mirror's.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "common/record/state_dir.h"
#include "daemon/catalog/catalog.h"
#include "daemon/hosts/link.h"

namespace atmost {

// Empty if none of these attempts, which are of the jobs `ids`, has printed anything.
std::string pack_output(const BatchDir& dir, const RangeSet& ids,
                        const std::vector<Attempt>& attempts);

// Of the entries behind the first of `entries` and up to the second, those that may have `ids`.
void download_output(Link& link, int64_t batch, std::pair<int64_t, int64_t> entries,
                     const RangeSet& ids, const BatchDir& dir);

void drop_stored_output(Link& link, int64_t batch, const RangeSet& ids);

}  // namespace atmost
