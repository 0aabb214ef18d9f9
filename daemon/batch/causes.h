// Sorts the jobs that need a person by what went wrong, so that 300 jobs with one cause read as
// one.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/open_batch.h"

namespace atmost {

struct Cause {
  State state = State::kFailed;  // failed, in doubt, or pending after "later"
  Reason reason = Reason::kNone;
  std::optional<int> exit_code;
  RangeSet ids;
  std::vector<std::string> keys;  // the first few
  std::string output;             // the end of what the first printed

  // "failed, exit code 7" or "in doubt (timeout)".
  std::string describe(const JobSpec& spec) const;
};

// Of those of `ids` that are failed, in doubt or deferred. The largest comes first. Jobs that ended
// alike are also parted by their last line of output, unless nearly each has a line of its own.
std::vector<Cause> find_causes(Store& store, OpenBatch& batch, const RangeSet& ids,
                               size_t most_keys);

// The last `count` lines that are not blank.
std::vector<std::string_view> last_lines(std::string_view text, size_t count);

}  // namespace atmost
