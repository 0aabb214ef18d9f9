// Which jobs a form means. It names them as its page showed them, with attempt and state, so that a
// page left open, or a form sent twice, cannot decide about something that nobody has seen.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "daemon/catalog/ledger.h"
#include "daemon/web/exchange.h"
#include "daemon/web/shown_batch.h"

namespace atmost::web {

// The value of a form's `job`: one job.
std::string seen_word(uint64_t id, Status status);
// The value of its `every`: all jobs in a state, by a digest of them.
std::string seen_word(const Ledger& ledger, State state);

// The jobs of a form. Refuses if there are none, or if any is not as it was shown.
RangeSet selection_in(const PageRequest& request, ShownBatch& shown);

// None for an empty name. Refuses an unknown one.
std::optional<State> state_named(std::string_view name);

}  // namespace atmost::web
