// The hosts that a database knows, and the operator's word that one is dead.
#pragma once

#include <string>
#include <vector>

#include "daemon/hosts/link.h"

namespace atmost {

struct HostReport {
  std::string id;
  std::string name;
  // "working"; "idle"; "lost" if it was at work and has been silent for host_timeout; or "dead".
  std::string state;
  int64_t workers = 0;
  int64_t jobs_held = 0;
  int64_t last_heard_ns = 0;  // on the server's clock
  int64_t silent_ns = 0;
};

std::vector<HostReport> list_hosts(Link& link);

// Refuses a host that is unknown, or that is still reporting. Returns how many jobs it held.
int64_t declare_dead(Link& link, const std::string& id, const std::string& reason, uint32_t uid);

}  // namespace atmost
