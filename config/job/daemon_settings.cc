#include "config/job/daemon_settings.h"

#include <filesystem>

#include "common/error.h"
#include "config/job/setting.h"

namespace atmost {

DaemonSettings load_daemon_settings(const std::string& path) {
  const Setting top = load_settings(path);
  top.refuse_unknown({"state_dir", "spool_dir", "spool_quiet_time", "max_clients", "client_timeout",
                      "max_submission", "metrics_port", "metrics_address", "database"});
  const auto folder = [&](std::string_view name) -> std::string {
    const Setting* setting = top.find(name);
    if (setting == nullptr) return "";
    if (setting->text().empty()) setting->refuse_as_not("the path of a folder");
    return std::filesystem::absolute(path).parent_path() / setting->text();
  };
  DaemonSettings settings{.state_dir = folder("state_dir"), .spool_dir = folder("spool_dir")};
  if (const Setting* database = top.find("database")) {
    if (database->text().empty()) database->refuse_as_not("a connection string");
    settings.database = database->text();
  }
  if (const Setting* quiet = top.find("spool_quiet_time")) {
    settings.spool_quiet_time = quiet->duration();
  }
  if (const Setting* most = top.find("max_clients")) {
    settings.clients.max_clients = static_cast<uint32_t>(most->integer(1, 128));
  }
  if (const Setting* timeout = top.find("client_timeout")) {
    settings.clients.timeout = timeout->duration();
  }
  if (const Setting* most = top.find("max_submission")) {
    settings.clients.max_submission_bytes = most->size_bytes(uint64_t{1} << 40);
  }
  if (const Setting* port = top.find("metrics_port")) {
    settings.metrics.port = static_cast<uint16_t>(port->integer(0, UINT16_MAX));
  }
  if (const Setting* host = top.find("metrics_address")) {
    if (host->text().empty()) host->refuse_as_not(R"(an address, such as "127.0.0.1" or "::")");
    settings.metrics.host = host->text();
  }
  return settings;
}

}  // namespace atmost
