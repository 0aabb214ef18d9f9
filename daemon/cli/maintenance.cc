// The commands that look after a state directory as a whole.
#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>

#include "common/log.h"
#include "common/text.h"
#include "config/text/units.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/database.h"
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
StateDir dir_to_maintain(const GlobalOptions& global) {
  if (global.database) return mirror_of(global).dir();
  if (const std::optional<StateDir> chosen = StateDir::chosen(global.state_dir)) return *chosen;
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

struct VerifyOptions {
  bool repair = false;
  bool nothing_ran_since = false;
};

int verify_command(const GlobalOptions& global, const VerifyOptions& options) {
  if (global.database) return verify_shared(global, options.repair, options.nothing_ran_since);
  const StateDir dir = dir_to_maintain(global);
  Findings findings = verify(dir);
  for (const std::string& problem : findings.problems) print_line(problem);
  if (options.repair && !findings.problems.empty()) {
    allow_many_descriptors();
    repair(dir, print_line);
    findings = verify(dir);
    if (!findings.problems.empty()) fail("{} even now", findings.problems.front());
  }
  if (!findings.problems.empty()) {
    fail("{} is damaged; run `atmost verify --repair{}`", printable(dir.path()),
         state_dir_words(global));
  }
  if (options.nothing_ran_since) {
    Store store = Store::open_to_write(dir);
    if (accept_copy(store, print_line)) {
      log::info("this is the record now, and no backup any more; never run the original again");
    } else {
      log::info("no job here is in doubt for being in a copy");
    }
  } else {
    for (const std::string& remark : findings.remarks) log::warn("{}", remark);
  }
  print_line(fmt::format("{} is sound: {} batches, {} jobs", printable(dir.path()),
                         grouped(findings.batches), grouped(findings.jobs)));
  return 0;
}

struct BackupOptions {
  std::string destination;
};

int backup_command(const GlobalOptions& global, const BackupOptions& options) {
  if (global.database) {
    refuse(
        "back a database up with PostgreSQL's own tools, such as pg_basebackup or pg_dump. After a "
        "restore, keep every host's state directory, and run `atmost verify` on each host before "
        "any job, then `atmost verify --repair`");
  }
  if (options.destination.empty()) refuse("DEST is empty; name a new folder");
  const StateDir destination(options.destination);
  const BackupReport report = back_up(dir_to_maintain(global), destination);
  print_line(fmt::format("{}: {} batches, {} jobs", printable(destination.path()),
                         grouped(report.batches), grouped(report.jobs)));
  if (report.unfinished > 0) {
    log::info("{} jobs are unfinished, and so in doubt in the backup", grouped(report.unfinished));
  }
  return 0;
}

struct PruneOptions {
  std::string batch;
  std::string older_than = "30d";
  bool dry_run = false;
};

int prune_command(const GlobalOptions& global, const PruneOptions& options) {
  const std::optional<Duration> age = parse_duration(options.older_than);
  if (!age) {
    refuse("--older-than takes a time such as 30d, 12h or 0s, not \"{}\"",
           printable(options.older_than));
  }
  const bool all = options.batch.empty();
  const StateDir dir = all ? dir_to_maintain(global) : store_holding(global, options.batch).dir();
  std::optional<Store> store = Store::open_to_read(dir);
  if (!store) return 0;
  const std::vector<std::string> names =
      all ? store->catalog().names() : std::vector{options.batch};
  if (!options.dry_run) store.emplace(Store::open_to_write(dir));
  int code = 0;
  for (const std::string& name : names) {
    try {
      const PruneReport report = (options.dry_run ? preview_prune : prune)(*store, name, *age);
      const std::string done = (options.dry_run ? "would drop " : "dropped ") + report.summary();
      print_line(fmt::format("{}: {}", printable(name),
                             report.unfinished ? "left alone, since it is not finished" : done));
    } catch (const Error& error) {
      if (!all) throw;
      log::warn("{}: not pruned: {}", printable(name), error.what());
      code = static_cast<int>(Fault::kUnusable);
    }
  }
  return code;
}

}  // namespace

void add_verify(CommandLine& line) {
  auto [command, options] =
      line.add({"verify", "Check the state directory for damage", "--repair"}, verify_command);
  command.flag("--repair", options.repair,
               "Set damaged files aside, and put every job that may have started in doubt");
  command.flag("--nothing-ran-since", options.nothing_ran_since,
               "In a backup or a copy: your word that the original has started no job since");
}

void add_backup(CommandLine& line) {
  auto [command, options] =
      line.add({"backup", "Copy the state directory, also while jobs run", "/srv/backups/monday"},
               backup_command);
  command.text("DEST", options.destination, "A new or empty folder").required();
}

void add_prune(CommandLine& line) {
  auto [command, options] = line.add(
      {"prune", "Drop old rows and output; keys and states stay", "payouts --older-than 90d"},
      prune_command);
  command.batch(options.batch, "Default: every finished batch");
  command.text("--older-than", options.older_than, "Default: 30d").value_name("TIME");
  command.flag("--dry-run", options.dry_run, "Say what would go; drop nothing");
}

}  // namespace atmost::cli
