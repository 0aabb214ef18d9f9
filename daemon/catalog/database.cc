#include "daemon/catalog/database.h"

#include <sqlite3.h>

#include <algorithm>
#include <utility>

#include "common/clock.h"
#include "common/error.h"
#include "common/os/file.h"
#include "common/os/lock_wait.h"
#include "common/text.h"
#include "daemon/catalog/unlocked_reads.h"

namespace atmost {
namespace {

// For about a minute, and in finer steps than SQLite's own handler takes.
int wait_for_database(void* connection, int tries) {
  thread_local WaitTimer timer;
  if (tries == 0) timer.end();
  const std::string path = sqlite3_db_filename(static_cast<sqlite3*>(connection), "main");
  tell_of_lock(timer, path, printable(path));
  nap(std::min<Duration>(200us * (tries + 1), 10ms));
  return tries < 6000 ? 1 : 0;
}

bool awaits_rollback(sqlite3* connection, int result) {
  return result == SQLITE_READONLY &&
         sqlite3_extended_errcode(connection) == SQLITE_READONLY_ROLLBACK;
}

// Only who may write can undo a commit that was cut short. A running daemon does within a second,
// so other readers give it the time. This comes up before a statement has read anything.
int after_rollback(sqlite3* connection, const auto& call) {
  int result = call();
  WaitTimer timer;
  for (int tries = 0; tries < 150 && awaits_rollback(connection, result); ++tries) {
    timer.waiting_for("the catalog's owner to undo a change that was cut short");
    nap(20ms);
    result = call();
  }
  return result;
}

}  // namespace

Database::Database(std::string path, Mode mode)
    : path_(std::move(path)), connection_(nullptr, sqlite3_close) {
  // A reader too opens it for writing if it may, so that it can roll back after a crash.
  const int flags = SQLITE_OPEN_READWRITE | (mode == Mode::kCreate ? SQLITE_OPEN_CREATE : 0);
  sqlite3* connection = nullptr;
  const int result =
      sqlite3_open_v2(path_.c_str(), &connection, flags | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(connection);
  check(result);
  if (path_ != ":memory:") reads_ = std::make_unique<UnlockedReads>(connection, path_);
  sqlite3_busy_handler(connection, wait_for_database, connection);
  // A rollback journal and not WAL: all that was committed is in the one file, a reader needs no
  // right to write, and there is only ever one writer. Commits are rare, so their cost is not.
  execute(mode == Mode::kRead ? "PRAGMA query_only = ON; PRAGMA journal_mode = TRUNCATE"
                              : "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL");
  if (mode == Mode::kCreate) sync_last_commit();
}

Database::Database(Database&& other) noexcept = default;
Database& Database::operator=(Database&& other) noexcept = default;
Database::~Database() = default;

// SQLite locks only the database file, so closing this one takes no lock from it.
void Database::sync_last_commit() const {
  if (const std::optional<File> journal = File::open_if_present(path_ + "-journal", O_RDONLY)) {
    journal->sync();
  }
}

void Database::check(int result) const {
  if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return;
  if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR) {
    throw DamageError(fmt::format("{} is damaged ({}); run `atmost verify --repair`",
                                  printable(path_), printable(sqlite3_errmsg(connection_.get()))));
  }
  if (awaits_rollback(connection_.get(), result)) {
    fail(
        "a change to {} was cut short, and only its owner can undo that; start atmostd, or type "
        "this command once as root or as that user",
        printable(path_));
  }
  if (result == SQLITE_BUSY)
    fail("gave up waiting for {}, which is locked by {}", printable(path_),
         lock_holder_text(path_));
  if (result == SQLITE_FULL) fail_errno("write", path_, ENOSPC);
  if (result == SQLITE_IOERR || result == SQLITE_CANTOPEN) {
    // SQLite keeps no cause when it is a commit that fails.
    const int code =
        errno == ENOSPC || errno == EDQUOT ? errno : sqlite3_system_errno(connection_.get());
    fail_errno("use", path_, code != 0 ? code : EIO);
  }
  fail("cannot use {}: {}", printable(path_), sqlite3_errmsg(connection_.get()));
}

void Database::attempt(const std::function<int()>& call) {
  // Only a read that outlasts the pauses between commits, as of a whole large file, is spoilt more.
  constexpr int kTriesInPlace = 3;
  constexpr Duration kLongestWaitForPause = 10s;
  using Way = UnlockedReads::Way;
  sqlite3* const connection = connection_.get();
  int result = after_rollback(connection, call);
  Instant began;
  WaitTimer timer;
  for (int tries = 1; reads_ && reads_->take_conflict(); ++tries) {
    if (sqlite3_get_autocommit(connection) == 0)
      sqlite3_exec(connection, "ROLLBACK", nullptr, nullptr, nullptr);  // it has only read
    if (tries == 1) began = now();
    timer.waiting_for("a pause between changes to the catalog");
    if (tries >= kTriesInPlace)
      reads_->read_by(now() - began < kLongestWaitForPause ? Way::kCopy : Way::kRealLocks);
    result = after_rollback(connection, call);
  }
  if (reads_) reads_->read_by(Way::kInPlace);
  check(result);
}

void Database::execute(const char* script) {
  attempt([&] { return sqlite3_exec(connection_.get(), script, nullptr, nullptr, nullptr); });
}

sqlite3_stmt* Database::prepared(const char* sql) {
  if (const auto known = statements_.find(sql); known != statements_.end())
    return known->second.get();
  sqlite3_stmt* statement = nullptr;
  attempt([&] {
    sqlite3_finalize(statement);
    return sqlite3_prepare_v2(connection_.get(), sql, -1, &statement, nullptr);
  });
  statements_.try_emplace(sql, statement, sqlite3_finalize);
  return statement;
}

Database::Query::Query(Query&& other) noexcept
    : database_(other.database_),
      statement_(std::exchange(other.statement_, nullptr)),
      bound_(other.bound_),
      cells_(std::move(other.cells_)),
      columns_(other.columns_),
      steps_(other.steps_) {}

Database::Query::~Query() { sqlite3_reset(statement_); }

void Database::Query::bind(int64_t value) {
  database_.check(sqlite3_bind_int64(statement_, ++bound_, value));
}

void Database::Query::bind(std::string_view text) {
  database_.check(sqlite3_bind_text64(statement_, ++bound_, text.empty() ? "" : text.data(),
                                      text.size(), SQLITE_STATIC, SQLITE_UTF8));
}

void Database::Query::bind(Blob blob) {
  database_.check(sqlite3_bind_blob64(statement_, ++bound_, blob.bytes.data(), blob.bytes.size(),
                                      SQLITE_STATIC));
}

int Database::Query::fetch_all() {
  sqlite3_reset(statement_);
  cells_.clear();
  const int columns = sqlite3_column_count(statement_);
  columns_ = static_cast<size_t>(columns);
  int result = SQLITE_OK;
  while ((result = sqlite3_step(statement_)) == SQLITE_ROW) {
    for (int column = 0; column < columns; ++column) {
      Cell& cell = cells_.emplace_back();
      if (sqlite3_column_type(statement_, column) == SQLITE_INTEGER) {
        cell.number = sqlite3_column_int64(statement_, column);
      } else if (const void* data = sqlite3_column_blob(statement_, column)) {
        cell.bytes.assign(static_cast<const char*>(data),
                          static_cast<size_t>(sqlite3_column_bytes(statement_, column)));
      }
    }
  }
  return result;
}

bool Database::Query::step() {
  if (steps_ == 0) database_.attempt([this] { return fetch_all(); });
  return steps_++ * columns_ < cells_.size();
}

int64_t Database::Query::number(int column) const {
  return cells_.at((steps_ - 1) * columns_ + static_cast<size_t>(column)).number;
}

std::string_view Database::Query::bytes(int column) const {
  return cells_.at((steps_ - 1) * columns_ + static_cast<size_t>(column)).bytes;
}

Database::Transaction::Transaction(Database& database, bool writes)
    : database_(database), open_(sqlite3_get_autocommit(database.connection_.get()) != 0) {
  if (open_) database_.execute(writes ? "BEGIN IMMEDIATE" : "BEGIN");
}

Database::Transaction::~Transaction() {
  if (!open_) return;
  sqlite3_exec(database_.connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
  // SQLite restores its cache from the rollback journal. If a failed sync has lost that, the cache
  // would go on showing what was never committed.
  sqlite3_db_release_memory(database_.connection_.get());
}

void Database::Transaction::commit() {
  if (open_) database_.execute("COMMIT");
  open_ = false;
}

}  // namespace atmost
