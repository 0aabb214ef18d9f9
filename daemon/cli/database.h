// --database and ATMOST_DATABASE, for every command.
#pragma once

#include <string>

#include "daemon/cli/command_line.h"
#include "daemon/hosts/joining.h"

namespace atmost::cli {

// What Store opens in the place of a state directory. Only with a database.
const Mirror& mirror_of(const GlobalOptions& global);

// Open to write, once the state directory has been checked for that name.
Store open_shared(const GlobalOptions& global, const std::string& name, HomeCheck purpose);

// `verify` for the database.
int verify_shared(const GlobalOptions& global, bool repair, bool nothing_ran_since);

}  // namespace atmost::cli
