// What this host's own records say of a batch, for a database that has gone back in time.
#pragma once

#include <string>

#include "daemon/hosts/news.h"
#include "daemon/hosts/shared_catalog.h"

namespace atmost {

// No job of the batch may be running here. Jobs are matched by key, since the database may have
// given a forgotten job's id to another.
News gather_testimony(SharedCatalog& shared, const std::string& name);

}  // namespace atmost
