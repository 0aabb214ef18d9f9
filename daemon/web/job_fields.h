// A job as the pages show it.
#pragma once

#include <map>
#include <string>

#include "daemon/batch/job_listing.h"
#include "daemon/web/fields.h"

namespace atmost::web {

// Empty unless it has failed or is in doubt.
std::string cause_of(const JobSpec& spec, const JobLine& job);

// Its key, state, last attempt and row. A wide row and a long value are cut short, unless `whole`.
Fields job_fields(const JobSpec& spec, const JobLine& job, bool whole = false);
// At most what job_fields() takes from the row, before it is escaped.
size_t shown_bytes(const JobLine& job);

// Marked with an ellipsis if something is left out.
std::string end_of_output(std::string_view output, size_t most_lines, size_t most_bytes);

// For naming jobs in passing.
std::map<uint64_t, std::string> short_keys_of(JobTable& table, const RangeSet& ids);

}  // namespace atmost::web
