// Looks for damage anywhere in a state directory. It takes no lock and changes nothing, so it may
// run beside workers and coordinators; what it finds is what repair.h mends.
#pragma once

#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"

namespace atmost {

struct Findings {
  std::vector<std::string> problems;  // for the user, safe to print
  std::vector<std::string> remarks;   // the same, for what is not damage
  uint64_t batches = 0;
  uint64_t jobs = 0;

  bool format_damaged = false;
  bool catalog_damaged = false;
  std::vector<std::string> damaged_batches;  // by name
  std::vector<BatchDir> unlisted_batches;    // they have run jobs, and the catalog lacks them
};

// Whether anything was ever stored there, however little of it is left.
bool is_state_dir(const StateDir& dir);

// Fails if there is no state directory, or if any file is in a newer format.
Findings verify(const StateDir& dir);

// Whether the rows file that `record` names is there, whole, and that batch's.
bool rows_are_sound(const StateDir& dir, const BatchRecord& record);

// The serials of the rows files in the folder, highest first.
std::vector<uint64_t> rows_serials(const BatchDir& dir);

// The folders under batches/, whether or not the catalog knows them.
std::vector<BatchDir> batch_folders(const StateDir& dir);

// Runs `check`, and says whether it met damage. Any other failure passes through.
bool meets_damage(const auto& check) {
  try {
    check();
    return false;
  } catch (const DamageError&) {
    return true;
  }
}

}  // namespace atmost
