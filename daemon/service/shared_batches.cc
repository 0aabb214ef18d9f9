#include "daemon/service/shared_batches.h"

#include "common/os/signals.h"
#include "daemon/hosts/hosting.h"
#include "daemon/hosts/joining.h"
#include "daemon/service/failure_log.h"

namespace atmost {
namespace {

// A halted batch needs no host until an operator lifts the halt. One that this host holds jobs of,
// or is a witness for, needs it even when finished. A testimony clears the share's nonce.
constexpr const char* kServedSql = R"sql(
SELECT b.name FROM atmost.meta m, atmost.batches b
  LEFT JOIN atmost.shares s ON s.batch = b.id AND s.host = $1
WHERE b.revision > 0 AND (b.served AND NOT b.finished AND NOT b.halted AND
  (b.halt_after = 0 OR b.failures < b.halt_after) OR
  b.served AND (s.at_work OR s.forfeited <> '{}') OR s.awaited OR s.era < m.era OR
  m.rewound IS NOT NULL AND s.nonce <> 0)
ORDER BY b.created
)sql";

constexpr Duration kLookForBatchesEvery = 1s;
// Each costs a connection. The oldest batches go first.
constexpr size_t kMostSharedBatches = 32;

void rest_unless_stopping(Duration time) {
  for (const Instant end = now() + time; now() < end && !signals::stopping();) nap(20ms);
}

}  // namespace

SharedBatches::~SharedBatches() {
  if (!signals::stopping()) ++signals::stops;
  thread_.join();
}

void SharedBatches::watch() {
  SharedCatalog shared(mirror_);
  shared.link().patience = 0s;
  FailureLog failures;
  for (std::optional<HostIdentity> host; !signals::stopping();
       rest_unless_stopping(kLookForBatchesEvery)) {
    // A batch's thread may have given the host a new id.
    if (std::erase_if(batches_, [](const auto& batch) {
          return batch.second.wait_for(0s) == std::future_status::ready;
        }) > 0) {
      host.reset();
    }
    failures.attempt([&] {
      if (!host || shared.link().is_away()) check_latest_memory(shared);
      if (!host) host = enlist_host(shared.link(), mirror_.home());
      if (!host) return;
      const SqlRows rows = shared.link().ask(kServedSql, {host->id});
      for (int row = 0; row < rows.size() && batches_.size() < kMostSharedBatches; ++row) {
        const std::string name(rows.bytes("name", row));
        if (batches_.contains(name)) continue;
        batches_[name] = std::async(std::launch::async, [this, name] { serve(name); });
      }
    });
  }
  batches_.clear();
}

void SharedBatches::serve(const std::string& name) const {
  FailureLog failures;
  const auto once = [&] {
    SharedCatalog shared(mirror_);
    check_home(shared, name, {.works = true});
    if (shared.load_with_rows(name).served) return serve_shared(shared, name);
    bear_witness(shared, name);
    rest_unless_stopping(2s);
  };
  while (!failures.attempt(once) && !signals::stopping()) rest_unless_stopping(2s);
  failures.attempt([&] { mirror_.drop_rows(name); });
}

}  // namespace atmost
