// The commands that look after a state directory as a whole. docs/maintenance.md describes them.
#pragma once

#include <string>

#include "daemon/cli/commands.h"

namespace atmost::cli {

struct MaintenanceArguments {
  bool repair = false;
  bool nothing_ran_since = false;
  std::string destination;
  std::string older_than = "30d";
};

int verify_command(const Arguments& arguments, const MaintenanceArguments& maintenance);
int backup_command(const Arguments& arguments, const MaintenanceArguments& maintenance);
int prune_command(const Arguments& arguments, const MaintenanceArguments& maintenance);

}  // namespace atmost::cli
