// One connection to PostgreSQL, with its errors as ours. Every statement is a transaction of its
// own, and nothing is kept in the session. So a pooler may sit in between, and a client that
// freezes holds no lock. Values reach a statement only as bound parameters.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/error.h"
#include "daemon/hosts/database_url.h"

struct pg_conn;
struct pg_result;

namespace atmost {

// No clean answer came. The statement may or may not have taken effect, and may be sent again.
class DatabaseAway : public Error {
 public:
  explicit DatabaseAway(const std::string& message) : Error(Fault::kUnusable, message) {}
};

// The server has refused the statement, which has had no effect.
class StatementError : public Error {
 public:
  StatementError(std::string code, const std::string& message)
      : Error(Fault::kUnusable, message), code_(std::move(code)) {}
  const std::string& code() const { return code_; }  // SQLSTATE

 private:
  std::string code_;
};

// A bigint, a boolean, a bytea or a bigint[].
struct SqlValue {
  template <std::integral Number>
  SqlValue(Number number)  // NOLINT(google-explicit-constructor): for lists of values
      : bytes(std::to_string(static_cast<int64_t>(number))) {}
  SqlValue(std::string text) : bytes(std::move(text)), binary(true) {}  // NOLINT: the same
  SqlValue(const std::vector<int64_t>& numbers);                        // NOLINT: the same

  std::string bytes;
  bool binary = false;
};

// Columns are found by name. NULL reads as 0 or as empty.
class SqlRows {
 public:
  explicit SqlRows(pg_result* result);

  int size() const;
  bool empty() const { return size() == 0; }
  std::string_view bytes(const char* column, int row = 0) const;  // text or bytea
  int64_t number(const char* column, int row = 0) const;          // any integer
  bool flag(const char* column, int row = 0) const { return number(column, row) != 0; }
  std::vector<int64_t> numbers(const char* column, int row = 0) const;  // bigint[]

 private:
  std::shared_ptr<pg_result> result_;
};

class PostgresConnection {
 public:
  explicit PostgresConnection(DatabaseUrl url);
  PostgresConnection(const PostgresConnection&) = delete;

  const DatabaseUrl& url() const { return url_; }

  // Both connect if need be, and give up when the server has been silent for `patience`, or when a
  // signal says to stop.
  SqlRows ask(const char* sql, const std::vector<SqlValue>& values = {});
  void run_script(const char* sql);

  Duration patience = 10s;

 private:
  void connect();
  SqlRows await_answer();
  void await_socket(short events, int stops);
  [[noreturn]] void give_up(std::string why);
  [[noreturn]] void throw_error(const pg_result* result);

  DatabaseUrl url_;
  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
  std::string warning_;
};

}  // namespace atmost
