// Each sync in turn: a process is killed just before it, it fails, or it is left out.
#include <gtest/gtest.h>

#include <set>

#include "tests/storage/stories.h"

namespace atmost::storage {
namespace {

constexpr Plan kServedPlan{.window = 2, .jobs = 16, .served = true};

struct Trial {
  std::string struck;  // a site, or none
  uint32_t nth = 1;    // which of its syncs
  bool fails = false;  // and loses its data; otherwise its process is killed first
  std::string skipped;
  uint32_t cuts = scale();  // random ones, at each point
  uint32_t points = 10;
};

// What the others make of a change that they can see, and that is not on disk, shows in the power
// cuts that soon follow. Returns the first violation. `syncs` gets their number, by site.
std::string try_tour(const Trial& trial, std::map<std::string, uint32_t>& syncs) {
  Wrecks wrecks(trial.nth);
  syncs.clear();
  {
    Machine machine(kServedPlan);
    uint32_t cuts_left = 0;
    const auto cut = [&] {
      if (cuts_left == 0) return;
      --cuts_left;
      wrecks.take(machine, Loss::kAll);
      for (uint32_t n = 0; n < trial.cuts; ++n) wrecks.take(machine, Loss::kMixed);
    };
    machine.in_job = cut;
    machine.at_call = [&](const Call& call) {
      if (call.kind != Call::kSync) return Answer{};
      cut();
      const std::string site = machine.role() + ": " + call.site;
      const bool struck = ++syncs[site] == trial.nth && site == trial.struck;
      if (struck || (site == trial.skipped && trial.struck.empty())) cuts_left = trial.points;
      if (!struck) return Answer{.skipped = site == trial.skipped};
      if (!trial.fails) machine.kill();
      return Answer{.error = EIO, .dropped = trial.fails};
    };
    tour(machine);
    machine.finish();
    if (!machine.violation().empty()) return machine.violation();
  }
  return wrecks.examine();
}

std::map<std::string, uint32_t> syncs_of_tour(const Trial& trial = {}) {
  std::map<std::string, uint32_t> syncs;
  try_tour(trial, syncs);
  return syncs;
}

// The long run strikes every sync, and the usual one the first two of each site.
void strike_each_sync(bool fails) {
  std::map<std::string, uint32_t> unused;
  for (const auto& [site, count] : syncs_of_tour()) {
    for (uint32_t nth = 1; nth <= (scale() > 1 ? count : std::min(count, 2U)); ++nth) {
      EXPECT_EQ(try_tour({site, nth, fails}, unused), "") << site << ", " << nth;
    }
  }
}

TEST(Sync, AKillBeforeItThenAPowerCut) { strike_each_sync(false); }
TEST(Sync, ItsFailureThenAPowerCut) { strike_each_sync(true); }

// These are SQLite's own, or come with a shared function, and another sync always does their work.
bool is_spare(const std::string& site) {
  const std::set<std::string> spare = {
      "coordinator: batch after output",  // make_folder; the rows file's entry is synced next
      "coordinator: state",               // SQLite, for a rollback journal that was there already
      "setup: state after batches",       // make_folder; the catalog's entry is synced next
      "setup: state after offers",        // the same
      "setup: state",                     // repeats SQLite's, whose failure SQLite would ignore
      "setup: state after format",        // a first submission repeats it, in case of a kill here
  };
  return spare.contains(site);
}

TEST(Sync, LeavingOutAnyOneIsNoticed) {
  // Some syncs only stand in for one that a killed process did not get to.
  const std::vector<Trial> trials = {{},
                                     {"worker: seats", 1},
                                     {"worker: seats", 2},
                                     {.struck = "setup: parent after state", .points = 30},
                                     {"setup: state after format"},
                                     {"setup: catalog.db-journal after truncation"},
                                     {"coordinator: catalog.db-journal after truncation"},
                                     {.cuts = 200, .points = 2}};
  std::map<std::string, std::string> noticed;
  std::map<std::string, uint32_t> unused;
  for (Trial trial : trials) {
    for (const auto& [site, count] : syncs_of_tour(trial)) {
      trial.skipped = site;
      if (!is_spare(site) && noticed[site].empty()) noticed[site] = try_tour(trial, unused);
    }
  }
  for (const auto& [site, wrong] : noticed) EXPECT_NE(wrong, "") << site;
  EXPECT_NE(noticed["worker: journal after reservation"].find("but it has started"),
            std::string::npos);
  fmt::print("{} sites, each missed when left out\n", noticed.size());
}

}  // namespace
}  // namespace atmost::storage
