// What atmostd.toml can say. Every setting has a default, so the daemon needs no file.
#pragma once

#include <cstdint>
#include <string>

#include "common/clock.h"

namespace atmost {

struct ClientLimits {
  uint32_t max_clients = 64;
  Duration timeout = 10s;  // for a request's first line, and for each MiB of its rows
  uint64_t max_submission_bytes = uint64_t{16} << 30;
};

struct MetricsAddress {
  std::string host = "127.0.0.1";
  uint16_t port = 0;  // 0: no metrics

  bool operator==(const MetricsAddress&) const = default;
};

struct DaemonSettings {
  std::string state_dir;  // absolute; empty if not set
  std::string spool_dir;  // the same
  std::string database;   // may hold a password; empty if not set
  Duration spool_quiet_time = 200ms;
  ClientLimits clients;
  MetricsAddress metrics;
};

// Paths in the file are relative to its folder.
DaemonSettings load_daemon_settings(const std::string& path);

}  // namespace atmost
