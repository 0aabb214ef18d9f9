#include "daemon/hosts/host_list.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "daemon/hosts/news.h"

namespace atmost {
namespace {

constexpr const char* kHostsSql = R"sql(
SELECT h.id, h.name, coalesce(sum(atmost.jobs_in(s.held)), 0)::bigint AS held,
  coalesce(max(s.workers) FILTER (WHERE s.at_work AND live), 0) AS workers,
  CASE WHEN h.dead THEN 'dead' WHEN bool_or(s.held <> '{}' AND NOT live) THEN 'lost'
       WHEN bool_or(s.at_work AND live) THEN 'working' WHEN bool_or(s.at_work) THEN 'lost'
       ELSE 'idle' END AS state,
  (extract(epoch FROM greatest(h.enlisted, max(s.heard))) * 1e9)::bigint AS heard,
  (extract(epoch FROM clock_timestamp() - greatest(h.enlisted, max(s.heard))) * 1e9)::bigint AS silent
FROM atmost.hosts h LEFT JOIN atmost.shares s ON s.host = h.id
  LEFT JOIN LATERAL (SELECT s.heard + host_timeout > now() AS live FROM atmost.batches
                     WHERE id = s.batch) l ON true
GROUP BY h.id ORDER BY h.enlisted
)sql";

// A host at work reports at least twice a second.
constexpr Duration kSurelySilent = 1500ms;

HostReport host_with_id(Link& link, const std::string& id) {
  const std::vector<HostReport> hosts = list_hosts(link);
  const auto found = std::find_if(hosts.begin(), hosts.end(),
                                  [&](const HostReport& host) { return host.id == id; });
  if (found == hosts.end())
    refuse("there is no host \"{}\"; `atmost hosts` lists them", printable(id));
  return *found;
}

}  // namespace

std::vector<HostReport> list_hosts(Link& link) {
  std::vector<HostReport> hosts;
  if (link.schema_id() == 0) return hosts;
  const SqlRows rows = link.ask(kHostsSql);
  for (int row = 0; row < rows.size(); ++row) {
    hosts.push_back({id_text(rows.number("id", row)), std::string(rows.bytes("name", row)),
                     std::string(rows.bytes("state", row)), rows.number("workers", row),
                     rows.number("held", row), rows.number("heard", row),
                     rows.number("silent", row)});
  }
  return hosts;
}

int64_t declare_dead(Link& link, const std::string& id, const std::string& reason, uint32_t uid) {
  const HostReport host = host_with_id(link, id);
  if (Duration(host.silent_ns) < kSurelySilent) {
    log::info("waiting to see whether host {} still reports", id);
    nap(kSurelySilent - Duration(host.silent_ns));
    if (host_with_id(link, id).last_heard_ns != host.last_heard_ns) {
      refuse("host {} ({}) is still reporting; stop atmost there instead", id,
             printable(host.name));
    }
  }
  link.prepare_to_write();
  const Event event{wall_time_ns(), uid, "host-dead", reason,
                    fmt::format("host {} ({}) will run nothing more", id, printable(host.name))};
  link.ask("SELECT atmost.declare_dead($1, $2)",
           {std::stoll(id, nullptr, 16), encode_history({}, {event})});
  return host.jobs_held;
}

}  // namespace atmost
