// The commands that are an operator's decision. Their options are the decision's own fields.
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"
#include "daemon/service/api/decider.h"

namespace atmost::cli {
namespace {

constexpr const char* kReasonHelp = "Why; it is kept in the history";

int decision_command(const GlobalOptions& global, const Decision& decision) {
  if (decision.kind == Decision::Kind::kRetry && decision.keys.empty() && !decision.state) {
    refuse("say which jobs to retry: their keys, or --state");
  }
  const StateDir dir = store_holding(global, decision.batch).dir();
  print_result(Decider(dir)(decision) + "\n");
  return 0;
}

CommandLine::Added<Decision> add_decision(CommandLine& line, Decision::Kind kind,
                                          const CommandLine::About& about) {
  const CommandLine::Added<Decision> added = line.add(about, decision_command);
  added.options.kind = kind;
  added.command.batch(added.options.batch).required();
  return added;
}

void add_cancel(CommandLine& line) {
  auto [command, decision] = add_decision(line, Decision::Kind::kCancel,
                                          {"cancel", "Withdraw pending jobs", "payouts A-17 A-18"});
  command.texts("KEY", decision.keys, "Default: every job");
  command.flag("--kill", decision.kill, "Also kill running jobs, which leaves them in doubt");
  command.text("--reason", decision.reason, kReasonHelp);
}

void add_retry(CommandLine& line) {
  auto [command, decision] = add_decision(line, Decision::Kind::kRetry,
                                          {"retry", "Make jobs pending again, as a new attempt",
                                           "payouts A-17 --reason \"not on the statement\""});
  const Option keys = command.texts("KEY", decision.keys, "");
  command
      .state("--state", decision.state,
             {State::kSucceeded, State::kFailed, State::kInDoubt, State::kCancelled},
             "Every job in this state")
      .excludes(keys);
  command.flag("--new-idempotency-key", decision.new_idempotency_key,
               "Make the other side take it as a new request, even if it has done the old one");
  command.text("--reason", decision.reason, kReasonHelp).required().not_empty("say why");
}

void add_resolve(CommandLine& line) {
  auto [command, decision] =
      add_decision(line, Decision::Kind::kResolve,
                   {"resolve", "Settle in-doubt jobs without running them",
                    "payouts A-17 --as succeeded --reason \"on the statement\""});
  command.texts("KEY", decision.keys, "").required();
  command.state("--as", decision.state, {State::kSucceeded, State::kFailed}, "What really happened")
      .required();
  command.text("--reason", decision.reason, kReasonHelp).required().not_empty("say why");
}

}  // namespace

void add_decisions(CommandLine& line) {
  add_decision(line, Decision::Kind::kPause,
               {"pause", "Start nothing more until `resume`", "payouts"});
  add_decision(line, Decision::Kind::kResume, {"resume", "Undo `pause`", "payouts"});
  add_cancel(line);
  add_retry(line);
  add_resolve(line);
}

}  // namespace atmost::cli
