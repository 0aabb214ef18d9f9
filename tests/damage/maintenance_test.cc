// Repair after every kind of harm, and repair, prune and backup stopped at each of their changes.
#include <gtest/gtest.h>

#include <functional>

#include "common/record/output_log.h"
#include "config/job/job_table.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/maintenance/backup.h"
#include "daemon/maintenance/prune.h"
#include "daemon/maintenance/repair.h"
#include "daemon/maintenance/verify.h"
#include "tests/damage/scene.h"

namespace atmost {
namespace {

using Step = std::function<void(Scene&)>;

// For n = 0, 1, ...: `action` in a new scene, stopped at its n-th change, until it gets through.
void stop_at_every_change(const Step& prepare, const Step& action, const Step& judge) {
  for (int changes = 0; !testing::Test::HasFailure(); ++changes) {
    SCOPED_TRACE(changes);
    Scene scene(Aftermath::kSameBoot);
    prepare(scene);
    scene.disk().changes_left = changes;
    try {
      action(scene);
    } catch (const Error& error) {
      ASSERT_LT(scene.disk().changes_left.value_or(0), 0) << error.what();
    }
    const bool got_through = std::exchange(scene.disk().changes_left, std::nullopt) >= 0;
    judge(scene);
    if (!got_through) continue;
    EXPECT_GT(changes, 3);
    return;
  }
}

void fold_journals(const Scene& scene) {
  Store store = Store::open_to_write(scene.dir());
  LockedBatch batch(store, Scene::kName);
  batch.look();
  batch.commit();
}

void remove_journals(const Scene& scene) {
  for (const JournalId id : {Scene::kEnded, Scene::kLong, Scene::kWindowed}) {
    remove_file(scene.batch().journal(id));
  }
}

TEST(Repairing, MayBeStoppedAtAnyChange) {
  const std::vector<Step> harms = {
      [](Scene& scene) { remove_file(scene.batch().journal(Scene::kLong)); },
      [](Scene& scene) {  // a fresh seats file would leave no sign that anything ran
        remove_file(scene.batch().seats());
        remove_journals(scene);
      },
      [](Scene& scene) { write_whole(scene.batch().rows(1), "scribbled"); },
      [](Scene& scene) {
        fold_journals(scene);
        remove_file(scene.dir().catalog());
      }};
  for (const Step& harm : harms) {
    stop_at_every_change(
        harm, [](Scene& scene) { repair(scene.dir(), [](const std::string&) {}); },
        [](Scene& scene) {
          meets_damage([&] { EXPECT_TRUE(scene.forgotten(scene.stored_view()).empty()); });
          EXPECT_EQ(scene.repair_and_judge(), "");
          const BatchView view = scene.stored_view();
          JobTable table = JobTable::open(scene.batch().rows(view.record.rows_serial));
          EXPECT_NE(table.find_keys({"1"}).front().has_value(), view.keys_lost);
        });
  }
}

TEST(Repairing, MendsAFlippedByteInAnyWordOfASlot) {
  for (size_t offset = sizeof(SeatsHeader); offset < sizeof(SeatsHeader) + 64; offset += 4) {
    for (const bool folded : {false, true}) {
      const Scene scene(Aftermath::kSameBoot);
      if (folded) fold_journals(scene);
      std::string bytes = read_whole(scene.batch().seats());
      bytes[offset] = static_cast<char>(~bytes[offset]);
      write_whole(scene.batch().seats(), bytes);
      ASSERT_EQ(scene.repair_and_judge(), "") << offset;
      ASSERT_EQ(Seats(scene.batch(), false).slot(0).serial(), Scene::kLong.serial) << offset;
    }
  }
}

// SQLite's pages are mostly zeros, so this goes by the bytes that are not.
TEST(Repairing, MendsACatalogWithAFlippedByte) {
  constexpr size_t kUserVersion = 60;  // a higher one is refused
  for (size_t offset = 0;; offset += offset < 108 ? 3 : 29) {
    const Scene scene(Aftermath::kSameBoot);
    fold_journals(scene);
    std::string bytes = read_whole(scene.dir().catalog());
    offset = bytes.find_first_not_of('\0', offset);
    if (offset == std::string::npos) break;
    if (offset / 4 == kUserVersion / 4) continue;
    bytes[offset] = static_cast<char>(~bytes[offset]);
    write_whole(scene.dir().catalog(), bytes);
    SCOPED_TRACE(offset);
    ASSERT_EQ(scene.repair_and_judge(), "");
    fold_journals(scene);  // it takes changes again
  }
}

TEST(Repairing, AJournalOfUnknownJobsMeansThatTheCatalogWentBack) {
  const Scene scene(Aftermath::kSameBoot);
  BatchRecord record = Store::open_to_write(scene.dir()).record_of(Scene::kName);
  record.ledger = Ledger();
  record.ledger.grow_to(82);
  EXPECT_EQ(view_batch(scene.dir(), record).damaged, std::vector{scene.dir().catalog()});
}

TEST(Pruning, MayBeStoppedAtAnyChange) {
  const Step finish = [](Scene& scene) {
    OutputWriter(scene.batch(), 100).append(Scene::kEnded, 0, 1, "settled");
    OutputWriter mixed(scene.batch(), 100);
    mixed.append(Scene::kLong, 71, 1, "settled");
    mixed.append(Scene::kLong, 72, 1, "in doubt");
    Store store = Store::open_to_write(scene.dir());
    LockedBatch batch(store, Scene::kName);
    cancel_unstarted(batch.look(), RangeSet({0, Scene::kJobs}));
    batch.commit();
  };
  const Step prune_all = [](Scene& scene) {
    Store store = Store::open_to_write(scene.dir());
    prune(store, Scene::kName, 0s);
  };
  stop_at_every_change(finish, prune_all, [&](Scene& scene) {
    ASSERT_TRUE(verify(scene.dir()).problems.empty());
    prune_all(scene);
    const BatchView view = scene.stored_view();
    EXPECT_EQ(view.counts[State::kSucceeded], 76);
    JobTable table = JobTable::open(scene.batch().rows(view.record.rows_serial));
    EXPECT_TRUE(table.at(71).key == "72" && table.at(71).values.empty());
    EXPECT_EQ(table.at(72).values.size(), 1);
    EXPECT_FALSE(OutputReader::find(scene.batch(), 71, 1));
    std::optional<OutputReader> needed = OutputReader::find(scene.batch(), 72, 1);
    EXPECT_EQ(needed ? needed->read_more() : "", "in doubt");
  });
}

TEST(BackingUp, AnUnfinishedCopyDoesNotOpen) {
  stop_at_every_change([](Scene&) {},
                       [&](Scene& scene) { back_up(scene.dir(), scene.beside("copy")); },
                       [&](Scene& scene) {
                         const StateDir copy = scene.beside("copy");
                         if (!copy.initialized()) return;
                         EXPECT_TRUE(verify(copy).problems.empty());
                         Store store = Store::open_to_read(copy).value();
                         const Counts counts = view_batch(store, Scene::kName).counts;
                         EXPECT_EQ(counts[State::kSucceeded], 76);
                         EXPECT_EQ(counts[State::kInDoubt], 24);
                       });
}

}  // namespace
}  // namespace atmost
