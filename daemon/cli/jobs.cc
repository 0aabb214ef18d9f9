#include <unistd.h>

#include "common/text.h"
#include "daemon/batch/job_export.h"
#include "daemon/batch/job_results.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

struct JobsOptions {
  std::string batch;
  std::optional<State> state;
  std::string format = "table";
  bool output = false;
};

void print_job_table(Store& store, OpenBatch& batch, const RangeSet& ids, bool with_output) {
  const JobSpec& spec = batch.view.record.spec;
  std::optional<JobResults> results;
  if (with_output || !spec.results.empty()) {
    store.output_of(spec.name, ids);
    results.emplace(store.dir(), spec, ids);
  }
  std::vector<std::string> header = {"KEY",     "STATE",   "REASON",  spec.http ? "STATUS" : "EXIT",
                                     "ATTEMPT", "STARTED", "FINISHED"};
  for (const auto& result : spec.results) header.push_back(printable(result.first));
  if (with_output) header.emplace_back("OUTPUT");
  Table table;
  table.add(std::move(header));
  size_t held_bytes = 0;
  list_jobs(store, batch, ids, UINT64_MAX, [&](const JobLine& job) {
    std::vector<std::string> cells = fields_of(job);
    if (results) {
      results->read(job);
      for (const JsonPicker::Value& value : results->values()) cells.push_back(value.text);
      if (with_output) cells.push_back(results->output().value_or(""));
      if (with_output && cells.back().ends_with('\n')) cells.back().pop_back();
    }
    for (std::string& cell : cells) {
      cell = cell.empty() ? "-" : printable(cell);
      held_bytes += cell.size();
    }
    table.add(std::move(cells));
    if (table.rows() < 1000 && held_bytes < (1U << 20)) return;
    print_result(table.take());
    held_bytes = 0;
  });
  print_result(table.take());
}

int jobs_command(const GlobalOptions& global, const JobsOptions& options) {
  Store store = store_holding(global, options.batch);
  OpenBatch batch = open_batch(store, options.batch);
  const Ledger& ledger = batch.view.shown;
  const RangeSet ids = options.state ? ledger.in_state(*options.state) : ledger.all();
  if (options.format == "table") {
    print_job_table(store, batch, ids, options.output);
  } else {
    const bool csv = options.format == "csv";
    const bool escaped = csv && ::isatty(STDOUT_FILENO) != 0;
    export_jobs(
        store, batch, ids,
        {csv ? ExportOptions::Format::kCsv : ExportOptions::Format::kJsonLines, options.output},
        [&](std::string_view text) { print_result(escaped ? for_terminal(text) : text); });
  }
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
  command.flag("--output", options.output, "Add what each job printed");
}

}  // namespace atmost::cli
