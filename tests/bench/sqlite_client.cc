// A queue in SQLite. A claim is one prepared statement and one commit, which survives a power cut.
#include <sqlite3.h>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

void execute(sqlite3* database, const std::string& script) {
  const int code = sqlite3_exec(database, script.c_str(), nullptr, nullptr, nullptr);
  require(code == SQLITE_OK, sqlite3_errmsg(database));
}

sqlite3* open_database(const std::string& path) {
  sqlite3* database = nullptr;
  require(sqlite3_open(path.c_str(), &database) == SQLITE_OK, "opening the database");
  // The stock handler backs off to 100 ms, which the last worker would add to the time.
  sqlite3_busy_handler(
      database, [](void* /*unused*/, int /*tries*/) { return ::usleep(2000) == 0 ? 1 : 0; },
      nullptr);
  execute(database, "PRAGMA synchronous = FULL");
  return database;
}

void fill(sqlite3* database, uint64_t jobs) {
  execute(database,
          "PRAGMA journal_mode = WAL; CREATE TABLE jobs (id INTEGER PRIMARY KEY);"
          "WITH RECURSIVE ids(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ids WHERE n < " +
              std::to_string(jobs) + ") INSERT INTO jobs SELECT n FROM ids");
  sqlite3_close(database);
}

uint64_t drain(sqlite3* database) {
  sqlite3_stmt* claim = nullptr;
  sqlite3_prepare_v2(database,
                     "DELETE FROM jobs WHERE id = (SELECT min(id) FROM jobs) RETURNING id", -1,
                     &claim, nullptr);
  for (uint64_t done = 0;; ++done) {
    const int code = sqlite3_step(claim);
    if (code == SQLITE_DONE) return done;
    require(code == SQLITE_ROW && sqlite3_step(claim) == SQLITE_DONE, "a claim");
    sqlite3_reset(claim);
  }
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  return client_main(argc, argv, open_database, fill, drain);
}
