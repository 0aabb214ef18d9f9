// The way to atmost's schema in one database. It checks the server, makes the schema, and sends a
// statement again for as long as the database is away.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "daemon/hosts/postgres_connection.h"

namespace atmost {

inline constexpr int64_t kSchemaVersion = 1;

// Positive, and from the kernel, so that two copies of a running VM draw different ones.
int64_t random_id();
std::string id_text(int64_t id);

// One thread's.
class Link {
 public:
  explicit Link(DatabaseUrl url) : connection_(std::move(url)) {}

  const DatabaseUrl& url() const { return connection_.url(); }

  // Tells this schema from any other. 0 if the database has none yet.
  int64_t schema_id();
  // Makes the schema if need be, and refuses a server that could forget a commit. Returns its id.
  int64_t prepare_to_write();

  // The statement must be one that can be repeated. A database that has never answered is not
  // waited for, since its address may be mistyped.
  SqlRows ask(const char* sql, const std::vector<SqlValue>& values = {});
  // A single try, for a caller that has other things to do meanwhile.
  SqlRows ask_once(const char* sql, const std::vector<SqlValue>& values = {});

  uint64_t statements() const { return statements_; }
  void set_answer_time(Duration time) { connection_.patience = time; }

  bool is_away() const { return away_; }

  // How long ask() keeps trying.
  Duration patience = 30s;

  // Replaces that for as long as it lives.
  class Patience {
   public:
    Patience(Link& link, Duration time)
        : link_(link), patience_(std::exchange(link.patience, time)) {}
    Patience(const Patience&) = delete;
    ~Patience() { link_.patience = patience_; }

   private:
    Link& link_;
    Duration patience_;
  };

 private:
  template <class Try>
  auto insist(const Try& once);
  template <class Try>
  auto announcing(const Try& once);

  PostgresConnection connection_;
  int64_t schema_id_ = 0;
  uint64_t statements_ = 0;
  bool may_write_ = false;
  bool has_answered_ = false;
  bool away_ = false;
};

}  // namespace atmost
