#include <unistd.h>

#include "common/json_text.h"
#include "common/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/terminal.h"
#include "daemon/hosts/host_list.h"

namespace atmost::cli {
namespace {

struct HostsOptions {
  bool json = false;
  std::optional<std::string> dead;
  std::string reason;
};

std::string hosts_json(const std::vector<HostReport>& hosts) {
  std::string out = R"({"hosts":[)";
  for (const HostReport& host : hosts) {
    out += fmt::format(R"({}{{"id":"{}","name":)", out.ends_with('[') ? "" : ",", host.id);
    append_json_string(out, printable(host.name));
    out += fmt::format(R"(,"state":"{}","workers":{},"jobs_held":{},"last_heard":"{}"}})",
                       host.state, host.workers, host.jobs_held, rfc3339(host.last_heard_ns));
  }
  return out + "]}\n";
}

std::string hosts_table(const std::vector<HostReport>& hosts) {
  if (hosts.empty()) return "no hosts\n";
  Table table;
  table.add({"ID", "NAME", "STATE", "WORKERS", "JOBS HELD", "LAST HEARD"});
  for (const HostReport& host : hosts) {
    table.add({host.id, printable(host.name), host.state, std::to_string(host.workers),
               std::to_string(host.jobs_held),
               span_text(seconds(Duration(host.silent_ns))) + " ago"});
  }
  return table.take();
}

int hosts_command(const GlobalOptions& global, const HostsOptions& options) {
  if (!global.database) refuse("hosts share a database; give --database, or set ATMOST_DATABASE");
  if (options.dead.has_value() == options.reason.empty())
    refuse("--dead and --reason go together: say which host, and how you know");
  Link link(*global.database);
  if (!options.dead) {
    print_result((options.json ? hosts_json : hosts_table)(list_hosts(link)));
    return 0;
  }
  const int64_t held = declare_dead(link, *options.dead, options.reason, ::getuid());
  print_result(
      fmt::format("host {} is dead; the {} jobs that it held are in doubt, and can now be "
                  "reconciled\n",
                  *options.dead, held));
  return 0;
}

}  // namespace

void add_hosts(CommandLine& line) {
  auto [command, options] =
      line.add({"hosts", "List the hosts that share the database, or declare one dead",
                "--dead 3f9c0a51d27e8b46 --reason \"the VM is deleted\""},
               hosts_command);
  const Option json = command.flag("--json", options.json, "One JSON object");
  command
      .text(
          "--dead", [&dead = options.dead](const std::string& id) { dead = id; },
          "Your word that this host will run nothing more")
      .value_name("ID")
      .excludes(json);
  command.text("--reason", options.reason, "Why; it is kept in the history");
}

}  // namespace atmost::cli
