// The two ways to fill a timeline's lanes.
#pragma once

#include "config/job/job_table.h"
#include "daemon/web/attempt_sample.h"
#include "daemon/web/fields.h"

namespace atmost::web {

// Whether each attempt can be told from the next, if each is drawn.
bool fits_worker_lanes(const AttemptSample& sample);

void add_worker_lanes(Fields& timeline, const TimeAxis& axis, const AttemptSample& sample,
                      JobTable& table);
// One lane for each outcome, to its own scale, since ten failures vanish beside a million
// successes.
void add_rate_lanes(Fields& timeline, const TimeAxis& axis, const AttemptSample& sample);

// Whether its worker or handler was killed, or it was itself.
bool was_killed(const Verdict& verdict);

// The kinds of attempt, in the order shown, and what each is called.
inline constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kAttemptKinds = {{
    {"succeeded", "Succeeded"},
    {"failed", "Failed"},
    {"in-doubt", "In doubt"},
    {"later", "Try later"},
    {"running", "Running"},
}};

// With "x" and "width", and wide enough to be seen.
Fields stretch_fields(const TimeAxis& axis, Period period, double least_width);

}  // namespace atmost::web
