#include "daemon/catalog/catalog.h"

#include <unistd.h>

#include <array>
#include <cstdlib>

#include "common/clock.h"
#include "common/os/disk.h"
#include "common/os/file.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

constexpr const char* kSchema = R"sql(
CREATE TABLE batches (
  number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, revision INTEGER NOT NULL,
  awaits_service INTEGER NOT NULL, record BLOB NOT NULL);
CREATE INDEX batches_awaiting_service ON batches (name) WHERE awaits_service = 1;
CREATE TABLE attempts (
  batch INTEGER, attempt INTEGER, first_id INTEGER, state INTEGER, count INTEGER, reason INTEGER,
  exit_code INTEGER, started_ns INTEGER, finished_ns INTEGER, leader INTEGER, session INTEGER,
  born_ticks INTEGER, seat INTEGER, worker_pid INTEGER,
  PRIMARY KEY (batch, attempt, first_id, state)) WITHOUT ROWID;
CREATE INDEX orphaned_attempts ON attempts (batch) WHERE leader != 0;
CREATE TABLE events (
  number INTEGER PRIMARY KEY, batch INTEGER NOT NULL, at_ns INTEGER NOT NULL, uid INTEGER NOT NULL,
  action TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL, ids BLOB NOT NULL);
CREATE INDEX events_of_batch ON events (batch);
)sql";
constexpr const char* kSetVersion = "PRAGMA user_version = 2";

// From `SELECT * FROM attempts`.
std::vector<Attempt> read_attempts(Database::Query query) {
  std::vector<Attempt> attempts;
  while (query.step()) {
    const auto small = [&](int column) { return static_cast<int32_t>(query.number(column)); };
    const auto first_id = static_cast<uint64_t>(query.number(2));
    if (query.number(3) >> 3 != 0 || small(3) > static_cast<int>(State::kCancelled) ||
        static_cast<uint64_t>(query.number(5)) >= kReasonNames.size()) {
      continue;  // damage, in what only history needs
    }
    const Outcome outcome{{first_id, first_id + query.number(4)},
                          static_cast<uint32_t>(small(1)),
                          {static_cast<State>(small(3)), static_cast<Reason>(small(5)),
                           static_cast<int16_t>(small(6))},
                          query.number(7),
                          query.number(8),
                          {small(9), small(10), static_cast<uint32_t>(query.number(11))}};
    attempts.push_back({outcome, static_cast<uint32_t>(small(12)), small(13)});
  }
  return attempts;
}

std::vector<std::string> read_names(Database::Query query) {
  std::vector<std::string> names;
  while (query.step()) names.emplace_back(query.bytes(0));
  return names;
}

int64_t first_number(Database::Query query) { return query.step() ? query.number(0) : 0; }

// The last two places in which the catalog was written to, newest first. They are events of no
// batch.
std::array<uint64_t, 2> last_places(Database& database) {
  Database::Query query =
      database.query("SELECT detail FROM events WHERE batch = 0 ORDER BY number DESC LIMIT 2");
  std::array<uint64_t, 2> places{};
  for (uint64_t& place : places) {
    if (query.step()) place = std::strtoull(std::string(query.bytes(0)).c_str(), nullptr, 16);
  }
  return places;
}

uint64_t catalog_inode(const StateDir& dir, Database::Mode mode) {
  // SQLite would make it readable for all; its journal copies this file's mode.
  if (mode == Database::Mode::kCreate) File::open(dir.catalog(), O_RDWR | O_CREAT);
  struct stat status {};
  if (::stat(dir.catalog().c_str(), &status) == 0) return status.st_ino;
  if (errno != ENOENT) fail_errno("examine", dir.catalog());
  fail_damaged(dir.catalog());
}

}  // namespace

std::string encode_record(const BatchRecord& record) {
  std::string out;
  put_text(out, record.name);
  put_number(out, record.revision);
  put_number(out, (record.served ? 1 : 0) | (record.finished ? 2 : 0) | (record.paused ? 4 : 0) |
                      (record.is_backup ? 8 : 0));
  put_number(out, record.seats_identity);
  put_number(out, record.rows_serial);
  put_number(out, record.input_digest);
  put_text(out, serialize_spec(record.spec));
  put_number(out, record.folded.size());
  for (const auto& [seat, serial] : record.folded) {
    put_number(out, seat);
    put_number(out, serial);
  }
  put_ranges(out, record.accepted_as_gone);
  record.ledger.write(out);
  put_number(out, static_cast<uint64_t>(record.halt));
  put_text(out, record.halt_cause);
  record.before_retry.write(out);
  put_number(out, record.new_keys.size());
  for (const auto& [attempt, ids] : record.new_keys) {
    put_number(out, attempt);
    put_ranges(out, ids);
  }
  record.repeats.write(out);
  record.copies.write(out);
  record.spare.write(out);
  return out.append(bytes_of(checksum(out)));
}

BatchRecord decode_record(std::string_view bytes, const std::string& origin) {
  const std::string_view body = bytes.substr(0, bytes.size() - std::min<size_t>(bytes.size(), 8));
  if (bytes.substr(body.size()) != bytes_of(checksum(body))) fail_damaged(origin);
  ByteReader in(body, origin);
  BatchRecord record{.name = std::string(in.text()), .revision = in.number()};
  const uint64_t flags = in.number();
  record.served = (flags & 1) != 0;
  record.finished = (flags & 2) != 0;
  record.paused = (flags & 4) != 0;
  record.is_backup = (flags & 8) != 0;
  record.seats_identity = in.number();
  record.rows_serial = in.number();
  record.input_digest = in.number();
  record.spec = parse_spec(in.text());
  for (size_t left = in.length(); left > 0; --left) {
    const auto seat = static_cast<uint32_t>(in.number());
    record.folded[seat] = static_cast<uint32_t>(in.number());
  }
  record.accepted_as_gone = read_ranges(in);
  record.ledger = Ledger::read(in);
  if (in.at_end()) return record;  // version 1
  record.halt = static_cast<Halt>(in.number());
  record.halt_cause = in.text();
  record.before_retry = Ledger::read(in);
  for (size_t left = in.length(); left > 0; --left) {
    RangeSet& ids = record.new_keys[static_cast<uint32_t>(in.number())];
    ids = read_ranges(in);
  }
  record.repeats = RepeatRecord::read(in);
  record.copies = CopyRecord::read(in);
  record.spare = SpareRecord::read(in);
  return record;
}

uint32_t BatchRecord::key_attempt(uint64_t id) const {
  uint32_t last = 0;
  for (const auto& [attempt, ids] : new_keys) {
    if (ids.contains(id)) last = attempt;
  }
  return last;
}

Event event_now(std::string action, std::string detail, RangeSet ids) {
  return {wall_time_ns(), ::getuid(), std::move(action), "", std::move(detail), std::move(ids)};
}

Catalog::Catalog(const StateDir& dir, Database::Mode mode)
    : dir_(dir), mode_(mode), inode_(catalog_inode(dir, mode)), database_(dir.catalog(), mode) {
  const int64_t version = first_number(database_.query("PRAGMA user_version"));
  if (version > kCatalogVersion) fail_newer(dir.catalog(), version, kCatalogVersion);
  if (version > 0) return;
  if (mode != Database::Mode::kCreate) fail_damaged(dir.catalog());
  Database::Transaction transaction(database_, true);
  database_.execute(kSchema);
  database_.execute(kSetVersion);
  transaction.commit();
}

Catalog::Catalog(StateDir dir, std::unique_ptr<SharedRecord> shared)
    : dir_(std::move(dir)),
      mode_(Database::Mode::kWrite),
      inode_(0),
      database_(":memory:", mode_),
      shared_(std::move(shared)) {
  database_.execute(kSchema);
}

void Catalog::follow_replacement() {
  if (catalog_inode(dir_, Database::Mode::kRead) == inode_) return;
  Catalog fresh(dir_, mode_ == Database::Mode::kRead ? mode_ : Database::Mode::kWrite);
  std::swap(*this, fresh);  // not an assignment, which would close the file before its statements
}

uint64_t Catalog::place() {
  if (place_ != 0) return place_;
  const std::optional<File> folder = File::open_if_present(dir_.batches(), O_RDONLY | O_DIRECTORY);
  return place_ = folder ? disk().identity(folder->fd()) : 0;
}

uint64_t Catalog::source_place() {
  const auto [last, before] = last_places(database_);
  return last == place() ? before : last;
}

void Catalog::note_place() {
  if (last_places(database_)[0] == place()) return;
  const Event event = event_now("place", fmt::format("{:016x}", place()));
  database_
      .query("INSERT INTO events VALUES (NULL, 0, ?, ?, ?, '', ?, x'00')", event.at_ns, event.uid,
             event.action, event.detail)
      .step();
}

void Catalog::check() {
  if (read_names(database_.query("PRAGMA integrity_check(1)")) != std::vector<std::string>{"ok"}) {
    fail_damaged(database_.path());
  }
  // SQLite takes any schema that parses.
  std::string schema = "\n";
  for (const std::string& statement :
       read_names(database_.query("SELECT sql FROM sqlite_master WHERE sql NOT NULL"))) {
    schema += statement + ";\n";
  }
  if (schema != kSchema) fail_damaged(database_.path());
}

std::vector<std::string> Catalog::names() {
  if (shared_) return shared_->names();
  follow_replacement();
  return read_names(database_.query("SELECT name FROM batches ORDER BY number"));
}

std::vector<std::string> Catalog::names_awaiting_service() {
  follow_replacement();
  return read_names(database_.query("SELECT name FROM batches WHERE awaits_service = 1"));
}

std::optional<BatchRecord> Catalog::load(const std::string& name) {
  if (shared_) return shared_->load(name);
  follow_replacement();
  Database::Query query = database_.query("SELECT record FROM batches WHERE name = ?", name);
  if (!query.step()) return std::nullopt;
  BatchRecord record = decode_record(query.bytes(0), database_.path());
  if (record.name != name) fail_damaged(database_.path());
  record.copies.copied_again |=
      record.copies.place != place() && record.copies.place != source_place();
  return record;
}

uint64_t Catalog::revision(const std::string& name) {
  if (shared_) return shared_->revision(name);
  follow_replacement();
  return first_number(database_.query("SELECT revision FROM batches WHERE name = ?", name));
}

void Catalog::save(BatchRecord& record, const std::vector<Attempt>& attempts,
                   const std::vector<Event>& events) {
  if (shared_) return shared_->save(record, attempts, events);
  ++record.revision;
  // Otherwise this is a backup or a repair being written, which is not in use yet.
  const bool in_use = mode_ == Database::Mode::kWrite;
  if (in_use) record.copies.place = place();
  const std::string encoded = encode_record(record);
  Database::Transaction transaction(database_, true);
  // Version 1 has the same tables, and records that end earlier, so this is the whole migration.
  const int64_t version = first_number(database_.query("PRAGMA user_version"));
  if (version > kCatalogVersion) fail_newer(dir_.catalog(), version, kCatalogVersion);
  if (version < kCatalogVersion) database_.execute(kSetVersion);
  if (in_use) note_place();
  database_
      .query(
          "INSERT INTO batches (name, revision, awaits_service, record) VALUES (?1, ?2, ?3, ?4) "
          "ON CONFLICT (name) DO UPDATE SET revision = ?2, awaits_service = ?3, record = ?4",
          record.name, record.revision, record.served && !record.finished, Blob{encoded})
      .step();
  insert_history(record.name, attempts, events);
  transaction.commit();
}

void Catalog::insert_history(const std::string& name, const std::vector<Attempt>& attempts,
                             const std::vector<Event>& events) {
  const int64_t batch =
      first_number(database_.query("SELECT number FROM batches WHERE name = ?", name));
  for (const auto& [outcome, seat, worker_pid] : attempts) {
    database_
        .query("INSERT OR IGNORE INTO attempts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
               batch, outcome.attempt, outcome.ids.begin, static_cast<int>(outcome.verdict.state),
               outcome.ids.size(), static_cast<int>(outcome.verdict.reason),
               outcome.verdict.exit_code, outcome.started_ns, outcome.finished_ns,
               outcome.group.leader, outcome.group.session, outcome.group.born_ticks, seat,
               worker_pid)
        .step();
  }
  for (const Event& event : events) {
    std::string ids;
    put_ranges(ids, event.ids);
    database_
        .query("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", batch, event.at_ns,
               event.uid, event.action, event.reason, event.detail, Blob{ids})
        .step();
  }
}

void Catalog::index_shared_history(const std::string& name) {
  if (!shared_) return;
  std::vector<Attempt> attempts;
  std::vector<Event> events;
  shared_->read_history(name, attempts, events);
  if (attempts.empty() && events.empty()) return;
  // This also ends a reader's transaction around it, whose rollback would take the rows back.
  database_.execute("SAVEPOINT history");
  database_.query("INSERT OR IGNORE INTO batches VALUES (NULL, ?, 0, 0, '')", name).step();
  insert_history(name, attempts, events);
  database_.execute("COMMIT");
}

std::vector<Event> Catalog::events(const std::string& name) {
  index_shared_history(name);
  Database::Query query = database_.query(
      "SELECT at_ns, uid, action, reason, detail, ids FROM events "
      "WHERE batch = (SELECT number FROM batches WHERE name = ?) ORDER BY number",
      name);
  std::vector<Event> events;
  while (query.step()) {
    ByteReader ids(query.bytes(5), database_.path());
    events.push_back({query.number(0), static_cast<uint32_t>(query.number(1)),
                      std::string(query.bytes(2)), std::string(query.bytes(3)),
                      std::string(query.bytes(4)), read_ranges(ids)});
  }
  return events;
}

std::optional<Attempt> Catalog::attempt_of(const std::string& name, uint64_t id, uint32_t attempt) {
  index_shared_history(name);
  // Two, because a verdict can overrule a doubt about the same attempt.
  const std::vector<Attempt> nearest = read_attempts(database_.query(
      "SELECT * FROM attempts WHERE batch = (SELECT number FROM batches WHERE name = ?) "
      "AND attempt = ? AND first_id <= ? ORDER BY first_id DESC, state DESC LIMIT 2",
      name, attempt, id));
  std::optional<Attempt> found;
  for (const Attempt& each : nearest) {
    const bool better = !found || found->outcome.verdict.state == State::kInDoubt;
    if (id < each.outcome.ids.end && better) found = each;
  }
  return found;
}

std::vector<Attempt> Catalog::attempts_after(const std::string& name,
                                             const std::optional<Attempt>& after) {
  index_shared_history(name);
  const Outcome last = after ? after->outcome : Outcome{};
  return read_attempts(database_.query(
      "SELECT * FROM attempts WHERE batch = (SELECT number FROM batches WHERE name = ?) "
      "AND (attempt, first_id, state) > (?, ?, ?) ORDER BY attempt, first_id, state LIMIT 10000",
      name, last.attempt, last.ids.begin, static_cast<int>(last.verdict.state)));
}

std::vector<Attempt> Catalog::orphaned_attempts(const std::string& name) {
  return read_attempts(
      database_.query("SELECT * FROM attempts INDEXED BY orphaned_attempts "
                      "WHERE batch = (SELECT number FROM batches WHERE name = ?) AND leader != 0",
                      name));
}

}  // namespace atmost
