#include <unistd.h>

#include <algorithm>

#include "common/json_text.h"
#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/summary.h"
#include "daemon/cli/terminal.h"
#include "daemon/maintenance/verify.h"
#include "daemon/service/api/spool_record.h"

namespace atmost::cli {
namespace {

struct StatusOptions {
  std::string batch;
  bool json = false;
  bool watch = false;
};

constexpr size_t kStatusBarWidth = 24;

// The key only where it can be had without reading the whole batch.
std::string worker_line(const WorkerReport& worker, std::optional<JobTable>& table) {
  std::string line = fmt::format("  seat {:<3} pid {:<7} ", worker.seat, worker.pid);
  if (!worker.job) return line + "between jobs";
  const uint64_t id = worker.job->id;
  const bool cheap =
      table && id < table->size() && (table->info().ids_are_positions || table->size() <= 100'000);
  std::string key = "a job";
  if (cheap) meets_damage([&] { key = printable(table->with_id(id).key); });
  return fmt::format("{}running {} for {}", line, key,
                     span_text(seconds(Duration(wall_time_ns() - worker.job->started_ns))));
}

void describe(Store& store, const StatusReport& report, size_t name_width,
              std::vector<std::string>& lines) {
  lines.push_back(
      fmt::format("{:<{}}  {}", printable(report.name), name_width,
                  report.unreadable ? "damaged" : progress_text(report, kStatusBarWidth)));
  for (const Holder& host : report.hosts.value_or(std::vector<Holder>())) {
    lines.push_back(fmt::format("  host {} {}  {}, {} jobs held", host.id, printable(host.name),
                                host.silent ? "lost" : fmt::format("{} workers", host.workers),
                                grouped(host.jobs.size())));
  }
  if (report.workers.empty()) return;
  // Keys are a nicety here, so damaged rows must not cost the lines of this batch and the rest.
  std::optional<JobTable> table;
  const BatchDir dir = store.dir().batch_named(report.name);
  meets_damage(
      [&] { table.emplace(JobTable::open(dir.rows(store.record_of(report.name).rows_serial))); });
  for (const WorkerReport& worker : report.workers) lines.push_back(worker_line(worker, table));
}

struct Snapshot {
  std::vector<std::string> lines;
  std::vector<std::string> warnings;
  bool finished = false;  // of a single batch
  bool damaged = false;

  void note_warnings(const StatusReport& report) {
    if (!report.warning.empty()) warnings.push_back(report.warning);
    damaged |= report.damaged;
  }
};

Snapshot of_one_batch(const GlobalOptions& global, const StatusOptions& options) {
  Store store = store_holding(global, options.batch);
  if (store.shared() != nullptr) store.shared()->wants_rows = false;
  const StatusReport report = report_on(view_batch(store, options.batch));
  Snapshot snapshot{.finished = report.finished()};
  snapshot.note_warnings(report);
  if (options.json) {
    snapshot.lines.push_back(report.json());
  } else {
    describe(store, report, 0, snapshot.lines);
    snapshot.lines.insert(snapshot.lines.begin() + 1, "  " + counts_text(report.counts));
  }
  return snapshot;
}

// The spooled job files that the service has not taken.
void describe_spool(const StateDir& dir, std::vector<std::string>& lines, std::string& json) {
  constexpr std::array<std::string_view, 3> kFields = {"file", "state", "reason"};
  for (const auto& [path, entry] : load_spool_record(dir)) {
    if (entry.state == SpoolState::kTaken) continue;
    const std::string file = printable(path);
    lines.push_back(fmt::format("{} is {}: {}", file, entry.state_name(), entry.reason));
    if (!json.empty()) json += ',';
    append_json_object(json, kFields,
                       std::array<std::string_view, 3>{file, entry.state_name(), entry.reason});
  }
}

Snapshot of_all_batches(const GlobalOptions& global, const StatusOptions& options) {
  Snapshot snapshot;
  std::string json;
  std::string spool_json;
  for (Store& store : candidate_stores(global)) {
    if (store.shared() != nullptr) store.shared()->wants_rows = false;
    // The mirror of a database has no spool, but this host's service may.
    const StateDir home = store.shared() == nullptr
                              ? store.dir()
                              : StateDir::chosen(global.state_dir).value_or(StateDir::of_service());
    if (::access(home.path().c_str(), R_OK | X_OK) == 0)
      describe_spool(home, snapshot.lines, spool_json);
    std::vector<StatusReport> reports = report_on_all(store);
    // A screen that is watched has room only for the top.
    if (options.watch) {
      std::stable_partition(reports.begin(), reports.end(),
                            [](const auto& each) { return !each.finished(); });
    }
    size_t name_width = 0;
    for (const StatusReport& report : reports)
      name_width = std::clamp<size_t>(report.name.size(), name_width, 32);
    for (const StatusReport& report : reports) {
      snapshot.note_warnings(report);
      if (options.json) {
        json += (json.empty() ? "" : ",") + report.json();
      } else {
        describe(store, report, name_width, snapshot.lines);
      }
    }
  }
  if (options.json) {
    snapshot.lines = {fmt::format(R"({{"batches":[{}],"spool":[{}]}})", json, spool_json)};
  }
  if (snapshot.lines.empty()) snapshot.lines.emplace_back("no batches");
  return snapshot;
}

int status_command(const GlobalOptions& global, const StatusOptions& options) {
  const auto take = options.batch.empty() ? of_all_batches : of_one_batch;
  Snapshot snapshot = take(global, options);
  for (const std::string& warning : snapshot.warnings) log::warn("{}", warning);
  if (options.watch) {
    Screen screen(STDOUT_FILENO, /*may_redraw=*/!options.json);
    // Only so as to leave the last picture on the screen; elsewhere a closed pipe should end us.
    if (screen.redraws()) signals::install();
    for (; !snapshot.finished && !signals::stopping(); snapshot = take(global, options)) {
      screen.show(snapshot.lines);
      nap(screen.redraws() ? 250ms : 1s);
    }
    screen.clear();
  }
  for (const std::string& line : snapshot.lines) print_result(line + "\n");
  return snapshot.damaged ? static_cast<int>(Fault::kUnusable) : 0;
}

struct WaitOptions {
  std::string batch;
};

int wait_command(const GlobalOptions& global, const WaitOptions& options) {
  Store store = store_holding(global, options.batch);
  return wait_for_jobs({global}, store, options.batch, nullptr);
}

}  // namespace

void add_status(CommandLine& line) {
  auto [command, options] = line.add(
      {"status", "Counts, rate, time left and workers", "payouts --watch"}, status_command);
  command.batch(options.batch, "Default: every batch");
  command.flag("--json", options.json, "One JSON object");
  command.flag("--watch", options.watch, "Keep showing it, until Ctrl-C or the end of BATCH");
}

void add_wait(CommandLine& line) {
  auto [command, options] =
      line.add({"wait", "Return when nothing is pending or running", "payouts"}, wait_command);
  command.batch(options.batch).required();
}

}  // namespace atmost::cli
