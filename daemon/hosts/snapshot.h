// A shared batch as it stands: its record, the news that is not in it yet, and what each host
// holds. One statement reads all three, so no job is ever seen as neither held nor reported.
#pragma once

#include <optional>
#include <string>

#include "daemon/catalog/catalog.h"
#include "daemon/hosts/link.h"
#include "daemon/hosts/stored_rows.h"

namespace atmost {

struct Snapshot {
  int64_t id = 0;
  StoredRows rows;
  BatchRecord record;
};

std::optional<Snapshot> read_snapshot(Link& link, const std::string& name);

// What to tell the user of a database that has gone back in time. Empty if it is not known to have.
std::string rewound_text(Link& link);
// That, or else which witnesses it awaits after a restart. Empty if jobs are granted as usual.
std::string why_nothing_is_granted(Link& link);

}  // namespace atmost
