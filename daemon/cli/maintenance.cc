#include "daemon/cli/maintenance.h"

#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>

#include "common/log.h"
#include "common/text.h"
#include "config/text/units.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"
#include "daemon/maintenance/backup.h"
#include "daemon/maintenance/prune.h"
#include "daemon/maintenance/repair.h"
#include "daemon/maintenance/verify.h"

namespace atmost::cli {
namespace {

void print_line(const std::string& line) {
  print_result(line + "\n");
  flush_results();
}

// Unlike candidate_stores, this opens nothing, so it also finds a damaged directory.
StateDir dir_to_maintain(const Arguments& arguments) {
  if (const std::optional<StateDir> chosen = StateDir::chosen(arguments.state_dir)) return *chosen;
  const auto visible = [](const StateDir& dir) {
    return ::access(dir.path().c_str(), R_OK | X_OK) == 0 && is_state_dir(dir);
  };
  StateDir own = StateDir::of_user();
  StateDir service = StateDir::of_service();
  if (!visible(service)) return own;
  std::error_code absent;
  if (visible(own) && !std::filesystem::equivalent(own.path(), service.path(), absent)) {
    refuse("both {} and {} are state directories; choose one with --state-dir",
           printable(own.path()), printable(service.path()));
  }
  return service;
}

// Rebuilding the catalog holds the lock of every batch at once.
void allow_many_descriptors() {
  struct rlimit limit {};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

int verify_command(const Arguments& arguments, const MaintenanceArguments& maintenance) {
  const StateDir dir = dir_to_maintain(arguments);
  Findings findings = verify(dir);
  for (const std::string& problem : findings.problems) print_line(problem);
  if (maintenance.repair && !findings.problems.empty()) {
    allow_many_descriptors();
    repair(dir, print_line);
    findings = verify(dir);
    if (!findings.problems.empty()) fail("{} even now", findings.problems.front());
  }
  if (!findings.problems.empty()) {
    fail("{} is damaged; run `atmost verify --repair{}`", printable(dir.path()),
         state_dir_words(arguments));
  }
  if (maintenance.nothing_ran_since) {
    Store store = Store::open_to_write(dir);
    const std::vector<std::string> lines = accept_copy(store);
    for (const std::string& line : lines) print_line(line);
    if (lines.empty()) log::info("no job here is in doubt for being in a copy");
  } else {
    for (const std::string& remark : findings.remarks) log::warn("{}", remark);
  }
  print_line(fmt::format("{} is sound: {} batches, {} jobs", printable(dir.path()),
                         grouped(findings.batches), grouped(findings.jobs)));
  return 0;
}

int backup_command(const Arguments& arguments, const MaintenanceArguments& maintenance) {
  if (maintenance.destination.empty()) refuse("DEST is empty; name a new folder");
  const StateDir destination(maintenance.destination);
  const BackupReport report = back_up(dir_to_maintain(arguments), destination);
  print_line(fmt::format("{}: {} batches, {} jobs", printable(destination.path()),
                         grouped(report.batches), grouped(report.jobs)));
  if (report.unfinished > 0) {
    log::info("{} jobs are unfinished, and so in doubt in the backup", grouped(report.unfinished));
  }
  return 0;
}

int prune_command(const Arguments& arguments, const MaintenanceArguments& maintenance) {
  const std::optional<Duration> age = parse_duration(maintenance.older_than);
  if (!age) {
    refuse("--older-than takes a time such as 30d, 12h or 0s, not \"{}\"",
           printable(maintenance.older_than));
  }
  const bool all = arguments.batch.empty();
  const StateDir dir = all ? dir_to_maintain(arguments) : store_holding(arguments).dir();
  std::optional<Store> store = Store::open_to_read(dir);
  if (!store) return 0;
  const std::vector<std::string> names =
      all ? store->catalog().names() : std::vector{arguments.batch};
  if (!arguments.dry_run) store.emplace(Store::open_to_write(dir));
  for (const std::string& name : names) {
    const PruneReport report = (arguments.dry_run ? preview_prune : prune)(*store, name, *age);
    const std::string done = (arguments.dry_run ? "would drop " : "dropped ") + report.summary();
    print_line(fmt::format("{}: {}", printable(name),
                           report.unfinished ? "left alone, since it is not finished" : done));
  }
  return 0;
}

}  // namespace atmost::cli
