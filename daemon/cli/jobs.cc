#include "common/text.h"
#include "daemon/batch/job_export.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

struct JobsOptions {
  std::string batch;
  std::optional<State> state;
  std::string format = "table";
};

int jobs_command(const GlobalOptions& global, const JobsOptions& options) {
  Store store = store_holding(global, options.batch);
  OpenBatch batch = open_batch(store, options.batch);
  const Ledger& ledger = batch.view.shown;
  const CsvColumns layout(batch.table.info());
  std::string text;
  Table table;
  if (options.format == "csv") append_csv_line(text, layout.header());
  if (options.format == "table")
    table.add({"KEY", "STATE", "REASON", "EXIT", "ATTEMPT", "STARTED", "FINISHED"});
  const auto add = [&](const JobLine& job) {
    if (options.format == "jsonl") return append_json_line(text, job);
    if (options.format == "csv") return append_csv_line(text, layout.cells_of(job));
    std::vector<std::string> cells = fields_of(job);
    for (std::string& cell : cells) cell = cell.empty() ? "-" : printable(cell);
    table.add(std::move(cells));
  };
  list_jobs(store, batch, options.state ? ledger.in_state(*options.state) : ledger.all(),
            UINT64_MAX, add, [&] { print_result(std::exchange(text, {}) + table.take()); });
  return batch.view.damaged.empty() ? 0 : static_cast<int>(Fault::kUnusable);
}

}  // namespace

void add_jobs(CommandLine& line) {
  auto [command, options] =
      line.add({"jobs", "One row per job, in input order", "payouts --state failed --format csv"},
               jobs_command);
  command.batch(options.batch).required();
  command.state("--state", options.state,
                {State::kPending, State::kRunning, State::kSucceeded, State::kFailed,
                 State::kInDoubt, State::kCancelled},
                "Only the jobs in this state");
  command.text("--format", options.format, "csv and jsonl include the input's columns")
      .one_of({"table", "csv", "jsonl"});
}

}  // namespace atmost::cli
