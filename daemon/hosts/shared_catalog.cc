#include "daemon/hosts/shared_catalog.h"

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/text.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/hosts/news.h"
#include "daemon/hosts/offer.h"
#include "daemon/hosts/output_tails.h"
#include "daemon/hosts/snapshot.h"

namespace atmost {
namespace {

int64_t in_microseconds(Duration duration) { return (duration.count() + 999) / 1000; }

}  // namespace

std::vector<std::string> SharedCatalog::names() {
  std::vector<std::string> names;
  if (link_.schema_id() == 0) return names;
  const SqlRows rows =
      link_.ask("SELECT name FROM atmost.batches WHERE revision > 0 ORDER BY created");
  for (int row = 0; row < rows.size(); ++row) names.emplace_back(rows.bytes("name", row));
  return names;
}

uint64_t SharedCatalog::revision(const std::string& name) {
  if (link_.schema_id() == 0) return 0;
  const SqlRows rows = link_.ask("SELECT revision FROM atmost.batches WHERE name = $1", {name});
  return rows.empty() ? 0 : static_cast<uint64_t>(rows.number("revision"));
}

std::optional<BatchRecord> SharedCatalog::read_record(const std::string& name) {
  if (link_.schema_id() == 0) return std::nullopt;
  std::optional<Snapshot> snapshot = read_snapshot(link_, name);
  if (!snapshot) return std::nullopt;
  Seen& seen = seen_[name];
  seen.id = snapshot->id;
  seen.rows = snapshot->rows;
  seen.entries = snapshot->record.sharing->last_entry;
  return std::move(snapshot->record);
}

bool SharedCatalog::mirror_rows(const BatchRecord& record) {
  const std::lock_guard lock(mirror_.filling());
  const std::string path = mirror_.batch_folder(record.name).rows(record.rows_serial);
  const StoredRows rows = seen_[record.name].rows;
  return StoredRows::in_file(path) == rows || download_rows(link_, record.name, path, rows);
}

std::optional<BatchRecord> SharedCatalog::load(const std::string& name) {
  return wants_rows ? read_record_and_rows(name) : read_record(name);
}

std::optional<BatchRecord> SharedCatalog::read_record_and_rows(const std::string& name) {
  for (uint64_t lacking = 0;;) {
    std::optional<BatchRecord> record = read_record(name);
    if (!record || mirror_rows(*record)) return record;
    if (std::exchange(lacking, record->revision) == record->revision) {
      fail("the rows of {} in {} are damaged; restore the database", printable(name),
           printable(place()));
    }
  }
}

BatchRecord SharedCatalog::load_with_rows(const std::string& name) {
  std::optional<BatchRecord> record = read_record_and_rows(name);
  if (!record) refuse("there is no batch \"{}\" in {}", printable(name), printable(place()));
  return std::move(*record);
}

SharedRecord::Hold SharedCatalog::hold(const std::string& name) {
  std::shared_ptr<BatchHold> hold = hold_.lock();
  if (hold && hold->name() == name) return hold;
  hold_ = hold = BatchHold::take(link_, name);
  const std::lock_guard lock(mirror_.filling());
  mirror_.batch_folder(name);
  return hold;
}

BatchHold& SharedCatalog::hold_on(const std::string& name) {
  const std::shared_ptr<BatchHold> hold = hold_.lock();
  ATMOST_CHECK(hold && hold->name() == name);
  return *hold;
}

// A host at work reports at least twice a second, so one that is quiet for longer is not waited
// for.
void SharedCatalog::await_recall(const std::string& name, int64_t recall) {
  WaitTimer timer;
  for (const Instant deadline = now() + 10s;; nap(25ms)) {
    timer.waiting_for("the hosts to give back the jobs that they have not started");
    const SqlRows late = link_.ask(
        "SELECT h.id, h.name, s.heard > clock_timestamp() - interval '3 s' AS live "
        "FROM atmost.batches b JOIN atmost.shares s ON s.batch = b.id "
        "JOIN atmost.hosts h ON h.id = s.host "
        "WHERE b.name = $1 AND s.held <> '{}' AND s.recalls < $2 ORDER BY live DESC",
        {name, recall});
    if (!late.empty() && late.flag("live") && now() < deadline) continue;
    for (int row = 0; row < late.size(); ++row) {
      log::warn("host {} ({}) has not confirmed, and may yet start the jobs that it holds",
                id_text(late.number("id", row)), printable(late.bytes("name", row)));
    }
    return;
  }
}

void SharedCatalog::recall(const std::string& name) {
  BatchHold& hold = hold_on(name);
  if (hold.recall != 0) return;
  hold.recall = link_
                    .ask(
                        "UPDATE atmost.batches SET recalls = recalls + 1 WHERE name = $1 "
                        "RETURNING recalls",
                        {name})
                    .number("recalls");
  await_recall(name, hold.recall);
}

bool SharedCatalog::kill(const std::string& name, const RangeSet& ids) {
  std::vector<int64_t> pieces;
  for (const Range range : ids)
    pieces.insert(pieces.end(),
                  {static_cast<int64_t>(range.begin), static_cast<int64_t>(range.size()), 0});
  link_.ask("UPDATE atmost.batches SET to_kill = $3 WHERE name = $1 AND held_by = $2",
            {name, hold_on(name).token(), pieces});
  WaitTimer timer;
  for (const Instant deadline = now() + 6s; now() < deadline; nap(50ms)) {
    timer.waiting_for("the hosts to kill their jobs");
    const BatchRecord record = read_record(name).value();
    uint64_t held = 0;
    for (const Holder& holder : record.sharing->holders) {
      for (const Range range : holder.jobs)
        held += ids.rank_of(range.end) - ids.rank_of(range.begin);
    }
    if (held == 0) return true;
  }
  return false;
}

void SharedCatalog::save(BatchRecord& record, const std::vector<Attempt>& attempts,
                         const std::vector<Event>& events) {
  store(record, encode_history(attempts, events), /*releases=*/false);
}

void SharedCatalog::store(BatchRecord& record, const std::string& history, bool releases) {
  BatchHold& hold = hold_on(record.name);
  if (!record.sharing) {
    record.sharing.emplace();
    seen_.erase(record.name);  // of a batch that a restore has taken back
  }
  const std::string path = mirror_.dir().batch_named(record.name).rows(record.rows_serial);
  const StoredRows rows = StoredRows::in_file(path);
  if (rows.bytes == 0) fail_damaged(path);
  if (rows != seen_[record.name].rows) upload_rows(link_, record.name, path, rows);
  JobTable table = JobTable::open(path);
  const Offer offer = make_offer(table, view_batch(mirror_.dir(), record));
  const uint64_t failures = record.ledger.counts(record.ledger.all()).failures();
  const JobSpec& spec = record.spec;
  const uint64_t revision = record.revision++;
  if (releases) hold.stop_renewing();
  std::string answer;
  try {
    answer = link_
                 .ask(
                     "SELECT atmost.save($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, "
                     "$14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25) AS answer",
                     {record.name,
                      hold.token(),
                      random_id(),
                      revision,
                      record.sharing->grants,
                      record.sharing->last_entry,
                      encode_record(record),
                      history,
                      offer.pieces,
                      offer.jobs,
                      offer.leaves_some_out,
                      rows.digest,
                      rows.bytes,
                      record.served,
                      record.finished,
                      record.paused,
                      record.halt != Halt::kNone,
                      failures,
                      spec.max_parallel,
                      in_microseconds(spec.start_interval),
                      spec.halt_after,
                      in_microseconds(spec.host_timeout),
                      terms_of(record, rows),
                      repairing,
                      releases})
                 .bytes("answer");
  } catch (const DatabaseAway& error) {
    throw DatabaseAway(
        fmt::format("{}. The change to {} may have been made; `atmost history` tells", error.what(),
                    printable(record.name)));
  }
  if (answer == "rewound") fail("{}", rewound_text(link_));
  if (answer == "stale") {
    throw StaleSave(fmt::format("{} has moved on meanwhile, so nothing was changed; try again",
                                printable(record.name)));
  }
  if (releases) hold.note_released();
  seen_[record.name].rows = rows;
}

std::optional<BatchView> SharedCatalog::fold(const std::string& name) {
  const std::shared_ptr<BatchHold> hold = BatchHold::try_take(link_, name);
  if (!hold) return std::nullopt;
  hold_ = hold;
  BatchView view = view_batch(mirror_.dir(), load_with_rows(name));
  BatchRecord& record = view.record;
  exchange_spare_rows(mirror_.dir().batch_named(name), record);
  const bool was_finished = std::exchange(record.finished, view.unfinished() == 0);
  if (record.finished) {
    record.halt = Halt::kNone;
    record.halt_cause.clear();
  }
  // If this answer were lost for good, no host would run on_finish.
  const Link::Patience patience(link_, record.finished ? Duration::max() : link_.patience);
  try {
    store(record, "", /*releases=*/true);
  } catch (const StaleSave&) {
    return std::nullopt;
  }
  return record.finished && !was_finished ? std::optional(std::move(view)) : std::nullopt;
}

void SharedCatalog::read_history(const std::string& name, std::vector<Attempt>& attempts,
                                 std::vector<Event>& events) {
  if (!seen_.contains(name)) read_record(name);
  Seen& seen = seen_[name];
  // Counted as read only at the end, since the caller gets nothing if this fails midway.
  constexpr int64_t kPage = 2000;
  for (int64_t after = seen.history_read; after < seen.entries; after += kPage) {
    const SqlRows rows = link_.ask(
        "SELECT history FROM atmost.entries WHERE batch = $1 AND number > $2 AND number <= $3 "
        "AND history IS NOT NULL ORDER BY number",
        {seen.id, after, std::min(after + kPage, seen.entries)});
    for (int row = 0; row < rows.size(); ++row)
      decode_history(rows.bytes("history", row), attempts, events);
  }
  seen.history_read = seen.entries;
}

void SharedCatalog::fetch_output(const std::string& name, const RangeSet& ids) {
  if (!seen_.contains(name)) read_record(name);
  Seen& seen = seen_[name];
  if (seen.output_of != ids) seen.output_read = 0;
  seen.output_of = ids;
  const std::lock_guard lock(mirror_.filling());
  download_output(link_, seen.id, {seen.output_read, seen.entries}, ids,
                  mirror_.dir().batch_named(name));
  seen.output_read = seen.entries;
}

void SharedCatalog::drop_output(const std::string& name, const RangeSet& ids) {
  drop_stored_output(link_, seen_.at(name).id, ids);
}

}  // namespace atmost
