#include "daemon/hosts/snapshot.h"

#include "common/text.h"
#include "daemon/hosts/news.h"

namespace atmost {
namespace {

enum SnapshotPart { kRecordPart, kNewsPart, kHolderPart };
// The places in `figures`.
enum BatchFigure { kGrants, kEntries, kIsInQuestion, kSlowdown, kWaitNs, kRowsDigest, kRowsBytes };
enum HostFigure { kSilent, kHostWorkers, kJobsPerHour };

constexpr const char* kSnapshotSql = R"sql(
WITH b AS (SELECT * FROM atmost.batches WHERE name = $1 AND revision > 0)
SELECT 0 AS part, b.id AS number, r.record AS bytes, NULL::bigint[] AS pieces,
  ARRAY[b.grants, b.entries, 
    (m.unvouched OR m.rewound IS NOT NULL OR EXISTS (SELECT FROM atmost.shares WHERE awaited))::int,
    CASE WHEN b.resume_at > now() OR EXISTS (SELECT FROM atmost.shares WHERE batch = b.id AND
      host = b.prober AND at_work AND heard + b.host_timeout > now()) THEN b.slowdown ELSE 0 END,
    (extract(epoch FROM greatest(b.resume_at, now()) - now()) * 1e9)::bigint,
    b.rows_digest, b.rows_bytes] AS figures
  FROM b JOIN atmost.records r ON r.batch = b.id, atmost.meta m
UNION ALL SELECT 1, e.number, e.news, e.forfeited, NULL FROM b JOIN atmost.entries e
  ON e.batch = b.id AND e.number > b.folded WHERE e.saved_by IS NULL
UNION ALL SELECT 2, s.host, h.name, s.held,
  ARRAY[(s.heard + b.host_timeout <= now())::int, s.workers, s.jobs_per_hour]
  FROM b JOIN atmost.shares s ON s.batch = b.id JOIN atmost.hosts h ON h.id = s.host
  WHERE s.held <> '{}' OR (s.at_work AND s.heard + b.host_timeout > now())
ORDER BY part, number
)sql";

}  // namespace

std::optional<Snapshot> read_snapshot(Link& link, const std::string& name) {
  const SqlRows rows = link.ask(kSnapshotSql, {name});
  if (rows.empty()) return std::nullopt;
  const std::string origin = fmt::format("the record of {} in the database", name);
  if (rows.number("part") != kRecordPart) fail_damaged(origin);
  const std::vector<int64_t> batch = rows.numbers("figures");
  Snapshot snapshot{rows.number("number"),
                    {batch.at(kRowsDigest), batch.at(kRowsBytes)},
                    decode_record(rows.bytes("bytes"), origin)};
  Sharing sharing{.slowdown = static_cast<Slowdown>(batch.at(kSlowdown)),
                  .waiting_until_ns = wall_time_ns() + batch.at(kWaitNs),
                  .grants = batch.at(kGrants),
                  .last_entry = batch.at(kEntries)};
  News news;
  for (int row = 1; row < rows.size(); ++row) {
    const Grants grants(rows.numbers("pieces", row));
    if (rows.number("part", row) == kNewsPart) {
      news.add_encoded(rows.bytes("bytes", row));
      news.add_forfeit(grants);
      continue;
    }
    const std::vector<int64_t> host = rows.numbers("figures", row);
    const bool silent = host.at(kSilent) != 0;
    sharing.holders.push_back({id_text(rows.number("number", row)),
                               std::string(rows.bytes("bytes", row)), grants.ids(), silent,
                               silent ? 0 : static_cast<uint32_t>(host.at(kHostWorkers)),
                               silent ? 0 : static_cast<double>(host.at(kJobsPerHour)) / 3600});
  }
  news.apply_to(snapshot.record);
  if (batch.at(kIsInQuestion) != 0) sharing.warning = why_nothing_is_granted(link);
  snapshot.record.sharing = std::move(sharing);
  return snapshot;
}

std::string rewound_text(Link& link) {
  const SqlRows meta = link.ask("SELECT rewound FROM atmost.meta");
  if (meta.bytes("rewound").empty()) return "";
  return fmt::format(
      "the database may have gone back in time ({}), so a job that it shows as pending may have "
      "run. Nothing starts until `atmost verify --repair`",
      printable(meta.bytes("rewound")));
}

std::string why_nothing_is_granted(Link& link) {
  if (std::string why = rewound_text(link); !why.empty()) return why;
  const SqlRows rows = link.ask(
      "SELECT m.unvouched, h.id, h.name FROM atmost.meta m LEFT JOIN atmost.hosts h "
      "ON h.id IN (SELECT host FROM atmost.shares WHERE awaited) ORDER BY h.id");
  std::string awaited;
  for (int row = 0; row < rows.size() && rows.number("id", row) != 0; ++row) {
    awaited += fmt::format("{}host {} ({})", row > 0 ? ", " : "", id_text(rows.number("id", row)),
                           printable(rows.bytes("name", row)));
  }
  if (awaited.empty() && !rows.flag("unvouched")) return "";
  constexpr std::string_view kWhat =
      "the database has restarted, which looks the same as a restore, so no job is granted";
  if (awaited.empty()) {
    return fmt::format(
        "{}: no host that was at work is left to vouch for it. Run `atmost verify --repair`",
        kWhat);
  }
  return fmt::format(
      "{} until it has heard from {}. Run `atmost verify` there; or use `atmost hosts --dead` or "
      "`atmost verify --repair`",
      kWhat, awaited);
}

}  // namespace atmost
