// A copy of a live state directory, and the operator's word that a copy is not behind the world.
//
// Files copied one by one would disagree with each other. So a backup holds each batch's view at
// one moment, saved as a record with every journal folded in, and marked as a backup.
#pragma once

#include <string>
#include <vector>

#include "daemon/catalog/store.h"

namespace atmost {

struct BackupReport {
  uint64_t batches = 0;
  uint64_t jobs = 0;
  uint64_t unfinished = 0;  // these are in doubt in the copy
};

// Durable once it returns; until then the copy has no `format` file. Holds up no worker. Refuses
// a destination that is not empty, and fails if the source is damaged.
BackupReport back_up(const StateDir& source, const StateDir& destination);

// Takes the directory for the original, and makes the jobs pending again that were in doubt only
// because of the last copy. Says a line for each batch that this changes, or leaves in doubt.
// False if there is none.
bool accept_copy(Store& store, const std::function<void(const std::string&)>& say);

}  // namespace atmost
