// Which state directory a command means: the one it was given, or else whichever of the user's and
// the service's holds the batch.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/open_batch.h"
#include "daemon/cli/command_line.h"

namespace atmost::cli {

// Without any that this user may not see. They need not exist yet.
std::vector<StateDir> candidate_dirs(const GlobalOptions& global);
// Open to read: those of them that exist.
std::vector<Store> candidate_stores(const GlobalOptions& global);

// Open to read. Refuses a batch that none holds, or that both do.
Store store_holding(const GlobalOptions& global, const std::string& name);

// Refuses a name that `other` has, since the promise holds only within one directory.
void refuse_if_held_in(const StateDir& other, const std::string& name, std::string_view remedy);

// " --state-dir DIR" if the user gave one, for the commands that we suggest.
std::string state_dir_words(const GlobalOptions& global);

// The same error, with `words` added to the repair that it suggests.
DamageError aim_repair(const DamageError& error, std::string_view words);

}  // namespace atmost::cli
