// Takes up this host's share of a batch, and first settles whatever its last run has left open:
//
//   the host ...                                   what it held is ...
//   ended in this boot, with its share sound       held still, and goes on
//   was declared dead                              settled from its journals, unless decided since
//   has rebooted, or its share is damaged or old   settled where there is a verdict; else in doubt
//   is a copy of another                           not its own: it begins as a new host
//   finds that the database went back in time      told in a testimony; it then awaits the repair
#pragma once

#include <optional>
#include <string>

#include "daemon/hosts/reporter.h"
#include "daemon/hosts/shared_catalog.h"

namespace atmost {

struct Membership {
  Reporter reporter;
  Store share;
  Grants held;
};

void refuse_if_held_without_database(const StateDir& dir, const std::string& name);

// Has the database check this host's last request, whichever batch that was for.
void check_latest_memory(SharedCatalog& shared);

struct HomeCheck {
  bool submits = false;  // and so would take a batch that the database has forgotten for a new one
  bool works = false;    // as a host, for which the directory is set up
};

// Refuses a name that the state directory has run without a database or with another, and has the
// database check what the directory remembers.
void check_home(SharedCatalog& shared, const std::string& name, HomeCheck purpose);

// Has the state directory refuse the name without a database, though it may never work on the
// batch. Does nothing to another user's directory.
void note_shared_name(SharedCatalog& shared, const std::string& name);

// Waits for as long as it must. Empty if a signal says to stop. `disowned` is a host id that the
// database has refused.
std::optional<Membership> join_batch(SharedCatalog& shared, const std::string& name,
                                     int64_t disowned = 0);

// Has the database check what this host remembers of the batch, and testifies if it is asked to.
// Does nothing if another process here is at work on the batch, since that does the same.
void bear_witness(SharedCatalog& shared, const std::string& name);

}  // namespace atmost
