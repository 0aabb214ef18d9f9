// What a state directory remembers of the databases and the shared batches that it has worked for.
// docs/formats/state-directory.md lists the files.
#pragma once

#include <optional>
#include <string>

#include "common/os/file.h"
#include "common/record/state_dir.h"
#include "daemon/hosts/link.h"

namespace atmost {

struct HostIdentity {
  int64_t id = 0;
  int64_t token = 0;  // holds while the directory's page cache does
};

// Who this directory is to the database. A copy of a directory gets a new id, and so does one whose
// id is `disowned`. Empty if a signal says to stop.
std::optional<HostIdentity> enlist_host(Link& link, const StateDir& home, int64_t disowned = 0);

struct ShareNote {
  int64_t schema = 0;  // 0: there is no note
  int64_t batch = 0;
  int64_t era = 0;  // 0: it has only submitted the batch
  int64_t host = 0;
  // The token under which the share's folder was made, or 0. While it is the host's token, the
  // folder knows of every start; otherwise only its verdicts count.
  int64_t token = 0;

  // These two are never synced. A power cut changes the token, and may only lower them.
  int64_t asked = 0;         // the last serial that may have been sent
  int64_t acknowledged = 0;  // the last one that had a clean answer

  static ShareNote load(const StateDir& home, const std::string& name);
  // Of whichever batch this directory has last worked on in that schema: the best witness.
  static ShareNote latest(const StateDir& home, int64_t schema);
  void save(const StateDir& home, const std::string& name) const;
  void save_serials(File& file) const;

  // Its lock is the right to speak for the share.
  static File open_serials(const StateDir& home, const std::string& name);
};

}  // namespace atmost
