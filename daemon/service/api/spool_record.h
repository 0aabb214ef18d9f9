// What became of each job file in the spool folder. The daemon keeps it in the state directory, so
// that it need not read those files again after a restart, and so that `atmost status` can name
// the ones it did not take. The promise does not rest on it: a file taken twice adds no job.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "common/record/state_dir.h"

namespace atmost {

inline constexpr uint64_t kSpoolRecordVersion = 1;

enum class SpoolState { kTaken, kHeld, kRefused };
inline constexpr std::array<std::string_view, 3> kSpoolStateNames = {"taken", "held", "refused"};

struct SpoolEntry {
  SpoolState state = SpoolState::kHeld;
  std::string reason;  // unless taken; safe to print
  std::string input;   // the path, if it has an input file
  uint64_t stamp = 0;  // changes with the job file or the input

  std::string_view state_name() const { return kSpoolStateNames[static_cast<size_t>(state)]; }
  bool operator==(const SpoolEntry&) const = default;
};

using SpoolRecord = std::map<std::string, SpoolEntry>;  // by the job file's path

// Empty if there is none. One that is damaged is passed over with a warning.
SpoolRecord load_spool_record(const StateDir& dir);
void save_spool_record(const StateDir& dir, const SpoolRecord& record);

}  // namespace atmost
