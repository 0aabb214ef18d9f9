#include "daemon/hosts/link.h"

#include <sys/random.h>

#include <algorithm>
#include <atomic>

#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr const char* kSchemaScript =
#include "schema.inc"
    ;

// A process may have several links, and says these things once.
std::atomic<bool> said_away{false};
std::atomic<bool> said_asynchronous{false};

}  // namespace

int64_t random_id() {
  uint64_t bits = 0;
  while (bits >> 1 == 0) {
    if (::getrandom(&bits, sizeof bits, 0) < 0 && errno != EINTR)
      fail_errno("read", "random bytes");
  }
  return static_cast<int64_t>(bits >> 1);
}

std::string id_text(int64_t id) { return fmt::format("{:016x}", id); }

template <class Try>
auto Link::announcing(const Try& once) {
  ++statements_;
  try {
    auto result = once();
    has_answered_ = true;
    if (std::exchange(away_, false) && said_away.exchange(false)) log::info("the database is back");
    return result;
  } catch (const DatabaseAway& error) {
    if (has_answered_ && !std::exchange(away_, true) && !signals::stopping() &&
        !said_away.exchange(true)) {
      log::warn("{}; waiting for it", error.what());
    }
    throw;
  }
}

template <class Try>
auto Link::insist(const Try& once) {
  const Instant began = now();
  for (Duration pause = 20ms;; pause = std::min<Duration>(2 * pause, 1s)) {
    try {
      return announcing(once);
    } catch (const DatabaseAway&) {
      if (!has_answered_ || signals::stopping() || now() - began >= patience) throw;
    }
    nap(pause);
  }
}

SqlRows Link::ask(const char* sql, const std::vector<SqlValue>& values) {
  return insist([&] { return connection_.ask(sql, values); });
}

SqlRows Link::ask_once(const char* sql, const std::vector<SqlValue>& values) {
  return announcing([&] { return connection_.ask(sql, values); });
}

int64_t Link::schema_id() {
  if (schema_id_ != 0) return schema_id_;
  // Asked first, so that the server's log gets no error for an ordinary case.
  if (ask("SELECT FROM pg_tables WHERE schemaname = 'atmost' AND tablename = 'meta'").empty())
    return 0;
  const SqlRows meta = ask("SELECT version, id FROM atmost.meta");
  const std::string place = "the schema in " + url().shown();
  if (meta.size() != 1) fail("{} has lost the row of atmost.meta; restore it", printable(place));
  if (meta.number("version") > kSchemaVersion)
    fail_newer(place, static_cast<uint64_t>(meta.number("version")), kSchemaVersion);
  return schema_id_ = meta.number("id");
}

int64_t Link::prepare_to_write() {
  if (may_write_) return schema_id_;
  const SqlRows server = ask(
      "SELECT current_setting('server_version_num')::int AS version,"
      " current_setting('fsync') = 'on' AS syncs, current_setting('synchronous_standby_names') = ''"
      " AND EXISTS (SELECT FROM pg_stat_replication) AS has_asynchronous_standby");
  const std::string place = printable(url().shown());
  if (server.number("version") < 150000) fail("{} must be PostgreSQL 15 or later", place);
  if (!server.flag("syncs")) {
    fail("{} runs with fsync off, so a crash can make it forget what has run; turn fsync on",
         place);
  }
  if (server.flag("has_asynchronous_standby") && !said_asynchronous.exchange(true)) {
    log::warn(
        "warning: {} has an asynchronous standby, which cannot take over safely: it may lack "
        "grants. Set synchronous_standby_names",
        place);
  }
  if (schema_id() == 0) {
    try {
      insist([&] { return connection_.run_script(kSchemaScript), true; });
    } catch (const StatementError&) {
      if (schema_id() == 0) throw;  // else another host was first, or our own earlier try
    }
  }
  may_write_ = true;
  return schema_id();
}

}  // namespace atmost
