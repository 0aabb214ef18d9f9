// The little of SQLite's C interface that the catalog needs, with its errors as ours. Values reach
// a statement only as bound parameters.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace atmost {

struct Blob {
  std::string_view bytes;
};

class UnlockedReads;

class Database {
 public:
  enum class Mode { kRead, kWrite, kCreate };

  // One use of a prepared statement. Bound texts must outlive it. The first step runs it to its
  // end and keeps the rows, so that it can be run again if a commit got in between.
  class Query {
   public:
    Query(Database& database, sqlite3_stmt* statement)
        : database_(database), statement_(statement) {}
    Query(Query&& other) noexcept;
    ~Query();

    void bind(int64_t value);
    void bind(std::string_view text);
    void bind(Blob blob);
    // True if there is a row to read.
    bool step();
    int64_t number(int column) const;
    std::string_view bytes(int column) const;

   private:
    struct Cell {
      int64_t number = 0;
      std::string bytes;
    };

    int fetch_all();

    Database& database_;
    sqlite3_stmt* statement_;
    int bound_ = 0;
    std::vector<Cell> cells_;  // row by row
    size_t columns_ = 0;
    size_t steps_ = 0;
  };

  // Rolls back unless committed. One inside another is part of it. One that only reads saves system
  // calls, and is no snapshot: its later queries may see a later commit.
  class Transaction {
   public:
    Transaction(Database& database, bool writes);
    Transaction(const Transaction&) = delete;
    ~Transaction();
    void commit();

   private:
    Database& database_;
    bool open_;
  };

  Database(std::string path, Mode mode);
  Database(Database&& other) noexcept;
  Database& operator=(Database&& other) noexcept;
  ~Database();
  const std::string& path() const { return path_; }

  void execute(const char* script);
  // A commit shows once its rollback journal is emptied, and is durable once that is synced. Call
  // this before building on another process's commit: it may have died between the two.
  void sync_last_commit() const;

  // `sql` must be a literal: its address is what finds the prepared statement again.
  Query query(const char* sql, const auto&... values) {
    Query query(*this, prepared(sql));
    (query.bind(values), ...);
    return query;
  }

 private:
  sqlite3_stmt* prepared(const char* sql);
  void check(int result) const;
  // Makes a call of SQLite's, again if need be, and checks its result.
  void attempt(const std::function<int()>& call);

  std::string path_;
  std::unique_ptr<UnlockedReads> reads_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>> statements_;
};

}  // namespace atmost
