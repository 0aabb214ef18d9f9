// A user's state directory follows XDG_STATE_HOME, which a shell may set and cron does not. One job
// file would then get two records, and run twice. So each such directory leaves a link under the
// home folder, where every environment finds it, and a name that one has is refused in the others.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/os/file.h"
#include "common/record/state_dir.h"

namespace atmost::cli {

// Those that are known, apart from StateDir::of_user(). They need not exist.
std::vector<StateDir> other_own_dirs();

// Refuses a name that one of them has.
void refuse_if_in_other_own_dir(const std::string& name);

// Before a batch is stored in StateDir::of_user(): leaves the link, and refuses as above. While
// the result lives, no other of the user's directories can take the name.
std::optional<File> claim_for_own_dir(const std::string& name);

// Leaves only the link, for a name that lives in a database.
void link_own_dir();

}  // namespace atmost::cli
