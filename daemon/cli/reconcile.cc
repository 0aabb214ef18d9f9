#include <unistd.h>

#include "common/log.h"
#include "common/number_text.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "common/time_text.h"
#include "daemon/batch/reconciler.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"
#include "daemon/service/api/decider.h"

namespace atmost::cli {
namespace {

struct ReconcileOptions {
  std::string batch;
  std::optional<State> state;
};

int reconcile_command(const GlobalOptions& global, const ReconcileOptions& options) {
  Store store = store_holding(global, options.batch);
  signals::install();
  Decider decider(store.dir());
  OpenBatch batch = open_batch(store, options.batch);
  const Ledger& ledger = batch.view.shown;
  const RangeSet ids =
      options.state == State::kFailed ? ledger.all() : ledger.in_state(State::kInDoubt);

  Screen screen(STDERR_FILENO, /*may_redraw=*/true);
  Instant shown_at = now();
  const auto tell = [&](const std::string& key, const std::string& result) {
    screen.clear();
    print_result(fmt::format("{}: {}\n", printable(key), result));
    flush_results();
  };
  const auto progress = [&](const Reconciled& so_far) {
    if (!screen.redraws() && now() - shown_at < 5s) return;
    shown_at = now();
    const std::string waiting = so_far.wait_left == 0s
                                    ? ""
                                    : fmt::format("  waiting {} for requests still on their way",
                                                  span_text(seconds(so_far.wait_left)));
    screen.show({fmt::format("{}  asked about {}/{}{}", printable(options.batch),
                             grouped(so_far.heard), grouped(so_far.asked), waiting)});
  };
  const Reconciled end = reconcile(
      store, batch, ids, {[&](const Decision& decision) { decider(decision); }, tell, progress});
  screen.clear();
  print_result(
      fmt::format("{}: {} settled as succeeded, {} pending again, {} still in doubt{}\n",
                  printable(options.batch), end.succeeded, end.pending, end.left_in_doubt,
                  end.left_failed > 0 ? fmt::format(", {} still failed", end.left_failed) : ""));
  if (end.pending > 0 && !batch.view.record.served) {
    flush_results();
    log::info("the next `atmost run` starts those that are pending");
  }
  if (end.left_in_doubt > 0) return 3;
  return end.left_failed > 0 ? 1 : 0;
}

}  // namespace

void add_reconcile(CommandLine& line) {
  auto [command, options] =
      line.add({"reconcile", "Ask the other side about each job in doubt, and settle it",
                "payouts --state failed"},
               reconcile_command);
  command.batch(options.batch).required();
  command.state("--state", options.state, {State::kInDoubt, State::kFailed},
                "With failed, ask about the failed jobs too");
}

}  // namespace atmost::cli
