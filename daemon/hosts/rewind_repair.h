// `verify` for a database: damage, and what to do when it may have gone back in time.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "daemon/hosts/shared_catalog.h"

namespace atmost {

struct DatabaseFindings {
  uint64_t batches = 0;
  uint64_t jobs = 0;
  std::vector<std::string> damage;  // which only a restore mends
  std::string doubt;                // why no job is granted
};

// Reads every record, row and attempt. Also lets this host say what it remembers.
DatabaseFindings verify_database(SharedCatalog& shared);

using Say = std::function<void(const std::string& line)>;

// Takes in what the hosts know, and lets grants go on. Every job that is still pending is put in
// doubt, unless the operator says that no host ran any but those that have testified.
void repair_database(SharedCatalog& shared, bool nothing_ran_since, const Say& say);

// The same word, given after the repair. It lifts only the doubts of the last one.
void lift_rewind_doubts(SharedCatalog& shared, const Say& say);

}  // namespace atmost
