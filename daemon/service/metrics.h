// Serves /metrics in Prometheus's text format. Each scrape reads the state directory as `atmost
// status` does, so the daemon keeps no counters, and a restart resets none.
#pragma once

#include <future>
#include <memory>

#include "common/record/state_dir.h"
#include "config/job/daemon_settings.h"

namespace httplib {
class Server;
}

namespace atmost {

class MetricsServer {
 public:
  // Fails if it cannot listen there.
  MetricsServer(const StateDir& dir, const MetricsAddress& address);
  ~MetricsServer();

 private:
  std::unique_ptr<httplib::Server> server_;
  std::future<void> thread_;
};

}  // namespace atmost
