// A client of PostgreSQL. A claim is one prepared statement: one round trip and one commit.
#include <libpq-fe.h>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

PGconn* connect_to_postgres(const std::string& folder) {
  PGconn* server =
      PQsetdbLogin(folder.c_str(), nullptr, nullptr, nullptr, "postgres", "bench", nullptr);
  require(PQstatus(server) == CONNECTION_OK, PQerrorMessage(server));
  return server;
}

int rows_of(PGresult* result) {
  const ExecStatusType status = PQresultStatus(result);
  require(status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK, PQresultErrorMessage(result));
  const int rows = PQntuples(result);
  PQclear(result);
  return rows;
}

void fill(PGconn* server, uint64_t jobs) {
  const std::string script =
      "CREATE TABLE jobs (id bigint PRIMARY KEY, body text);"
      "INSERT INTO jobs SELECT n, '" +
      payload(jobs) + "' FROM generate_series(1, " + std::to_string(jobs) + ") n; ANALYZE jobs";
  rows_of(PQexec(server, script.c_str()));
}

uint64_t drain(PGconn* server) {
  const std::string next = "SELECT id FROM jobs ORDER BY id LIMIT " + std::to_string(jobs_a_claim) +
                           " FOR UPDATE SKIP LOCKED";
  const std::string chosen = jobs_a_claim == 1 ? "(" + next + ")" : "ANY(ARRAY(" + next + "))";
  const std::string claim = "DELETE FROM jobs WHERE id = " + chosen + " RETURNING body";
  rows_of(PQprepare(server, "claim", claim.c_str(), 0, nullptr));
  uint64_t done = 0;
  for (int claimed = 1; claimed > 0; done += claimed) {
    claimed = rows_of(PQexecPrepared(server, "claim", 0, nullptr, nullptr, nullptr, 0));
  }
  return done;
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  return client_main(argc, argv, connect_to_postgres, fill, drain);
}
