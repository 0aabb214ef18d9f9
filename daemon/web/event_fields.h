// Submissions, decisions and halts, as the pages list them.
#pragma once

#include <vector>

#include "config/job/job_table.h"
#include "daemon/catalog/catalog.h"
#include "daemon/web/fields.h"

namespace atmost::web {

// The kind of its sign: "submit", "halted", "paused" or "decision".
std::string_view sign_of(const Event& event);

// For events.html: the last `at_most` entries. `table`, if given, names the jobs of each.
void add_events(Fields& page, const std::vector<Event>& events, JobTable* table, size_t at_most);

}  // namespace atmost::web
