#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/batch/side_command.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/decider.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

class Reconciler {
 public:
  Reconciler(Store& store, const std::string& name)
      : store_(store), decider_(store.dir()), batch_(open_batch(store, name)), launcher_(spec()) {
    if (!batch_.view.damaged.empty()) fail_damaged(batch_.view.damaged.front());
    if (spec().reconcile.empty()) {
      refuse(
          "{} has no `reconcile` command. Add one to its job file and submit that again, or use "
          "`atmost resolve` and `atmost retry`",
          printable(name));
    }
  }

  // Returns how many jobs stay in doubt.
  uint64_t run() {
    const RangeSet doubtful = batch_.view.shown.in_state(State::kInDoubt);
    for (const Range range : batch_.table.positions_of(doubtful)) {
      for (uint64_t position = range.begin; position < range.end && !signals::stopping();
           ++position) {
        const Row& row = batch_.table.at(position);
        print_result(fmt::format("{}: {}\n", printable(row.key), reconcile(row)));
        flush_results();
      }
    }
    const uint64_t left = doubtful.size() - succeeded_ - pending_;
    print_result(fmt::format("{}: {} settled as succeeded, {} pending again, {} still in doubt\n",
                             printable(spec().name), succeeded_, pending_, left));
    return left;
  }

 private:
  const JobSpec& spec() const { return batch_.view.record.spec; }

  std::string reconcile(const Row& row) {
    const uint32_t attempt = batch_.view.shown.at(row.id).attempt;
    // Asked any earlier, the world could say "not done" of an effect that is yet to come.
    if (const auto orphan =
            lingering_attempt(store_, batch_.view, RangeSet({row.id, row.id + 1}))) {
      return fmt::format("still in doubt: it has processes left in group {}",
                         orphan->outcome.group.leader);
    }
    try {
      Invocation invocation;
      InvocationBuilder(spec(), batch_.table.columns(row), InvocationBuilder::Purpose::kReconcile)
          .build(row.values, invocation);
      add_job_variables(invocation, row.key, attempt);
      const SideResult result = run_side_command(launcher_, invocation, spec().timeout);
      const std::string_view answer = trimmed(result.output);
      if (!result.failure.empty()) return "still in doubt: the command failed: " + result.failure;
      if (answer != "done" && answer != "not-done") {
        return fmt::format("still in doubt: the command printed \"{}\", not done or not-done",
                           printable(answer.substr(0, 80)));
      }
      const bool done = answer == "done";
      decider_({.kind = done ? Decision::Kind::kResolve : Decision::Kind::kRetry,
                .batch = spec().name,
                .state = done ? std::optional(State::kSucceeded) : std::nullopt,
                .reason = fmt::format("the reconcile command said {}", answer),
                .reconciled = std::pair(row.id, attempt)});
      ++(done ? succeeded_ : pending_);
      return done ? "done, so it has succeeded" : "not done, so it is pending again";
    } catch (const Error& error) {
      if (error.fault() != Fault::kRefused) throw;
      return fmt::format("left alone: {}", error.what());
    }
  }

  Store& store_;
  Decider decider_;
  OpenBatch batch_;
  Launcher launcher_;
  uint64_t succeeded_ = 0;
  uint64_t pending_ = 0;
};

struct ReconcileOptions {
  std::string batch;
};

int reconcile_command(const GlobalOptions& global, const ReconcileOptions& options) {
  Store store = store_holding(global, options.batch);
  signals::install();
  return Reconciler(store, options.batch).run() == 0 ? 0 : 3;
}

}  // namespace

void add_reconcile(CommandLine& line) {
  auto [command, options] = line.add(
      {"reconcile", "Ask the job file's `reconcile` command about each in-doubt job", "payouts"},
      reconcile_command);
  command.batch(options.batch).required();
}

}  // namespace atmost::cli
