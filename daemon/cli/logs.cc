#include <unistd.h>

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/record/output_log.h"
#include "common/text.h"
#include "config/http/statuses.h"
#include "daemon/batch/attempt_finder.h"
#include "daemon/batch/decisions.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

struct LogsOptions {
  std::string batch;
  std::string key;
  bool follow = false;
  std::optional<uint64_t> attempt;
};

// The log of a request that succeeded is the response's body alone. Any other begins with its
// cause.
void tell_status_of_success(Store& store, const BatchView& view, uint64_t id, uint32_t attempt) {
  if (!view.record.spec.http || attempt == 0) return;
  const Verdict verdict = AttemptFinder(store, view).find(id, attempt).outcome.verdict;
  if (verdict.state == State::kSucceeded && is_status(view.record.spec, verdict.exit_code)) {
    log::info("{}", describe_status(verdict.exit_code));
  }
}

int logs_command(const GlobalOptions& global, const LogsOptions& options) {
  Store store = store_holding(global, options.batch);
  OpenBatch batch = open_batch(store, options.batch);
  const uint64_t id = ids_of_keys(batch.table, {options.key}).at_rank(0);
  Status status = batch.view.shown.at(id);
  const uint32_t last = status.attempt - (status.unstarted() && !options.follow ? 1 : 0);
  const auto asked = static_cast<uint32_t>(options.attempt.value_or(0));
  const uint32_t attempt = asked != 0 ? asked : last;
  if (attempt > status.attempt)
    refuse("\"{}\" has had no attempt {}", printable(options.key), attempt);
  if (attempt == 0) log::info("\"{}\" has not started", printable(options.key));
  tell_status_of_success(store, batch.view, id, attempt);

  const bool terminal = ::isatty(STDOUT_FILENO) != 0;
  WaitTimer timer;
  for (std::optional<OutputReader> reader;;
       status = view_batch(store, options.batch).shown.at(id)) {
    if (!reader && attempt > 0)
      reader =
          OutputReader::find(store.output_of(options.batch, RangeSet({id, id + 1})), id, attempt);
    for (std::string piece; reader && !(piece = reader->read_more()).empty();) {
      print_result(terminal ? for_terminal(piece) : piece);
    }
    flush_results();
    const bool more = status.attempt == attempt &&
                      (status.state == State::kPending || status.state == State::kRunning);
    if (!options.follow || !more) return 0;
    if (status.state == State::kPending) timer.waiting_for("the job to start");
    nap(50ms);
  }
}

}  // namespace

void add_logs(CommandLine& line) {
  auto [command, options] =
      line.add({"logs", "What a job printed", "payouts A-17 --follow"}, logs_command);
  command.batch(options.batch).required();
  command.text("KEY", options.key, "").required();
  command.flag("-f,--follow", options.follow, "Go on until the job has ended");
  command.number("--attempt", options.attempt, 0, UINT32_MAX, "Default: the last");
}

}  // namespace atmost::cli
