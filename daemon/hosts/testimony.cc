#include "daemon/hosts/testimony.h"

#include "common/log.h"
#include "common/text.h"
#include "config/job/job_table.h"
#include "daemon/hosts/share.h"

namespace atmost {
namespace {

// Damage puts every job of a share in doubt, though most were never granted to it.
bool tells_of_a_start(Status status) {
  return status.ever_started() && status.reason != Reason::kJournalDamaged &&
         status.reason != Reason::kCopied;
}

// Returns how many jobs the database does not have.
uint64_t testify_from(const Ledger& ledger, JobTable& own, JobTable& theirs, News& news) {
  const RangeSet ids = ledger.select(ledger.all(), tells_of_a_start);
  const auto add = [&](Range range, Status status) {
    news.items[{News::Kind::kTestimony, 0, status}].insert(range);
  };
  if (own.reader().digest() == theirs.reader().digest()) {
    ledger.visit(ids, add);
    return 0;
  }
  std::vector<std::string> keys;
  std::vector<Status> statuses;
  for (const Range range : own.positions_of(ids)) {
    for (uint64_t position = range.begin; position < range.end; ++position) {
      const Row& row = own.at(position);
      keys.emplace_back(row.key);
      statuses.push_back(ledger.at(row.id));
    }
  }
  const std::vector<std::optional<uint64_t>> positions = theirs.find_keys(keys);
  uint64_t forgotten = 0;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (!positions[i]) {
      ++forgotten;
      continue;
    }
    const uint64_t id = theirs.id_at(*positions[i]);
    add({id, id + 1}, statuses[i]);
  }
  return forgotten;
}

}  // namespace

News gather_testimony(SharedCatalog& shared, const std::string& name) {
  const StateDir& home = shared.mirror().home();
  const BatchRecord record = shared.load_with_rows(name);
  JobTable theirs =
      JobTable::open(shared.mirror().dir().batch_named(name).rows(record.rows_serial));
  News news;
  uint64_t forgotten = 0;
  for (const std::string& id : all_share_ids(home, name)) {
    try {
      std::optional<OldShare> old = OldShare::open(home, id, name);
      if (!old) fail_damaged(home.batch_with_id(id).path());
      JobTable own = JobTable::open(home.batch_with_id(id).rows(old->view.record.rows_serial));
      forgotten += testify_from(old->view.record.ledger, own, theirs, news);
    } catch (const DamageError&) {
      log::warn("{} is damaged, so this host cannot tell all that it ran of {}",
                printable(home.batch_with_id(id).path()), printable(name));
    }
  }
  if (forgotten > 0) {
    news.has_forgotten_keys = true;
    log::warn("this host ran {} jobs of {} whose keys the database has forgotten", forgotten,
              printable(name));
  }
  return news;
}

}  // namespace atmost
