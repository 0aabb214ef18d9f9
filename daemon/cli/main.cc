#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <functional>

#include "common/log.h"
#include "common/text.h"
#include "config/keys/keys.h"
#include "config/text/nearest_name.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/maintenance.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

using Command = std::function<int(const Arguments&)>;

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "atmost " ATMOST_VERSION);
    app_.add_option(
            "--state-dir", arguments_.state_dir,
            "Where the record is kept (default: $ATMOST_STATE_DIR, else ~/.local/state/atmost "
            "or the service's /var/lib/atmost)")
        ->type_name("DIR");
    app_.require_subcommand(1);
    app_.fallthrough();
    app_.footer(
        "Examples:\n"
        "  atmost run payouts.toml --dry-run     show what would run\n"
        "  atmost run payouts.toml               run it; type it again to resume\n"
        "  atmost jobs payouts --state in-doubt  name the jobs whose outcome is unknown\n\n"
        "Exit codes: 0 all succeeded, 1 some failed, 3 some in doubt, 4 some not started,\n"
        "2 refused and nothing done, 5 the state directory or the service cannot be used.");
    add_running();
    add_reading();
    add_deciding();
    add_maintaining();
  }

  int run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (app_.get_subcommands().empty() && !app_.remaining().empty() &&
          error.get_exit_code() != 0) {
        const std::string word = app_.remaining().front();
        refuse("\"{}\" is not a command; {}", printable(word), suggest_name(word, names_));
      }
      return app_.exit(error) == 0 ? 0 : static_cast<int>(Fault::kRefused);
    }
    arguments_.batch = normalize_key(arguments_.batch);  // as the job file's name was
    const int code = chosen_(arguments_);
    flush_results();
    return code;
  }

 private:
  CLI::App& command(const std::string& name, const std::string& description,
                    const std::string& example, const Command& body) {
    names_.push_back(name);
    return *app_.add_subcommand(name, description)
                ->footer("Every command takes --state-dir DIR.\n\nExample:\n  atmost " + name +
                         " " + example)
                ->callback([this, body] { chosen_ = body; });
  }

  CLI::App& batch_command(const std::string& name, const std::string& description,
                          const std::string& example, const Command& body) {
    CLI::App& app = command(name, description, example, body);
    app.add_option("BATCH", arguments_.batch, "The job file's `name`")->required();
    return app;
  }

  CLI::Option* state_option(CLI::App& app, const std::string& flag, const std::string& description,
                            const std::vector<std::string>& allowed) {
    const auto take = [this](const std::string& name) {
      arguments_.state = static_cast<State>(
          std::find(kStateNames.begin(), kStateNames.end(), name) - kStateNames.begin());
    };
    return app.add_option_function<std::string>(flag, take, description)
        ->check(CLI::IsMember(allowed));
  }

  void reason_option(CLI::App& app) {
    app.add_option("--reason", arguments_.reason, "Why; it is kept in the history")
        ->required()
        ->check([](const std::string& text) { return text.empty() ? "say why" : ""; });
  }

  void input_options(CLI::App& app) {
    app.add_option("JOB.toml", arguments_.job_file, "The job file")->required();
    app.add_flag("--dry-run", arguments_.dry_run,
                 "Show the commands and the counts; store and start nothing");
    app.add_flag("--accept-new-keys", arguments_.accept_new_keys,
                 "Take keys that look like old jobs in a new spelling as new jobs");
  }

  void add_running() {
    CLI::App& run = command("run", "Run a batch with workers of its own; run it again to resume",
                            "payouts.toml -j 8 --limit 10", run_command);
    input_options(run);
    run.add_option("-j,--jobs", arguments_.workers,
                   "Worker processes (default: max_parallel, else one per CPU)")
        ->check(CLI::Range(1U, kMaxParallel));
    run.add_option_function<int64_t>(
           "--limit", [this](int64_t limit) { arguments_.limit = limit; },
           "Start only the first N pending jobs")
        ->type_name("N")
        ->check(CLI::Range(int64_t{0}, INT64_MAX).description(""));
    run.add_option("--worker", arguments_.worker_program,
                   "For `call`: the program that has the function")
        ->type_name("PROGRAM");

    CLI::App& submit = command("submit", "Hand a batch to the service; durable once it returns",
                               "payouts.toml --wait", submit_command);
    input_options(submit);
    submit.add_flag("--wait", arguments_.wait, "Return when its jobs have ended, and sum up");

    batch_command("wait", "Return when nothing is pending or running", "payouts", wait_command);
  }

  void add_reading() {
    CLI::App& status =
        command("status", "Counts, rate, time left and workers", "payouts --watch", status_command);
    status.add_option("BATCH", arguments_.batch, "Default: every batch");
    status.add_flag("--json", arguments_.json, "One JSON object");
    status.add_flag("--watch", arguments_.watch,
                    "Keep showing it, until Ctrl-C or the end of BATCH");

    CLI::App& jobs = batch_command("jobs", "One row per job, in input order",
                                   "payouts --state failed --format csv", jobs_command);
    state_option(jobs, "--state", "Only the jobs in this state",
                 {kStateNames.begin(), kStateNames.end()});
    jobs.add_option("--format", arguments_.format, "csv and jsonl include the input's columns")
        ->check(CLI::IsMember({"table", "csv", "jsonl"}));

    CLI::App& logs =
        batch_command("logs", "What a job printed", "payouts A-17 --follow", logs_command);
    logs.add_option("KEY", arguments_.key)->required();
    logs.add_flag("-f,--follow", arguments_.follow, "Go on until the job has ended");
    logs.add_option("--attempt", arguments_.attempt, "Default: the last")->type_name("N");

    batch_command("history", "Every submission, attempt and decision: who, when, why",
                  "payouts A-17", history_command)
        .add_option("KEY", arguments_.keys, "Only this job's")
        ->expected(0, 1);
  }

  void add_deciding() {
    using Kind = Decision::Kind;
    const auto deciding = [](Kind kind) {
      return [kind](const Arguments& arguments) { return decision_command(arguments, kind); };
    };
    batch_command("pause", "Start nothing more until `resume`", "payouts", deciding(Kind::kPause));
    batch_command("resume", "Undo `pause`", "payouts", deciding(Kind::kResume));

    CLI::App& cancel = batch_command("cancel", "Withdraw pending jobs", "payouts A-17 A-18",
                                     deciding(Kind::kCancel));
    cancel.add_option("KEY", arguments_.keys, "Default: every job");
    cancel.add_flag("--kill", arguments_.kill,
                    "Also kill running jobs, which leaves them in doubt");
    cancel.add_option("--reason", arguments_.reason, "Why; it is kept in the history");

    CLI::App& retry = batch_command("retry", "Make jobs pending again, as a new attempt",
                                    "payouts --state failed --reason \"the bank was down\"",
                                    deciding(Kind::kRetry));
    CLI::Option* keys = retry.add_option("KEY", arguments_.keys);
    state_option(retry, "--state", "Every job in this state",
                 {"succeeded", "failed", "in-doubt", "cancelled"})
        ->excludes(keys);
    reason_option(retry);

    CLI::App& resolve = batch_command("resolve", "Settle in-doubt jobs without running them",
                                      "payouts A-17 --as succeeded --reason \"on the statement\"",
                                      deciding(Kind::kResolve));
    resolve.add_option("KEY", arguments_.keys)->required();
    state_option(resolve, "--as", "What really happened", {"succeeded", "failed"})->required();
    reason_option(resolve);

    batch_command("reconcile", "Ask the job file's `reconcile` command about each in-doubt job",
                  "payouts", reconcile_command);
  }

  void add_maintaining() {
    const auto maintaining = [this](auto* body) {
      return [this, body](const Arguments& arguments) { return body(arguments, maintenance_); };
    };
    CLI::App& verify = command("verify", "Check the state directory for damage", "--repair",
                               maintaining(verify_command));
    verify.add_flag("--repair", maintenance_.repair,
                    "Set damaged files aside, and put every job that may have started in doubt");
    verify.add_flag("--nothing-ran-since", maintenance_.nothing_ran_since,
                    "In a backup or a copy: your word that the original has started no job since");

    command("backup", "Copy the state directory, also while jobs run", "/srv/backups/monday",
            maintaining(backup_command))
        .add_option("DEST", maintenance_.destination, "A new or empty folder")
        ->required();

    CLI::App& prune = command("prune", "Drop old rows and output; keys and states stay",
                              "payouts --older-than 90d", maintaining(prune_command));
    prune.add_option("BATCH", arguments_.batch, "Default: every finished batch");
    prune.add_option("--older-than", maintenance_.older_than, "Default: 30d")->type_name("TIME");
    prune.add_flag("--dry-run", arguments_.dry_run, "Say what would go; drop nothing");
  }

  CLI::App app_{"Runs jobs that must never run twice.", "atmost"};
  Arguments arguments_;
  MaintenanceArguments maintenance_;
  std::vector<std::string> names_;
  Command chosen_;
};

}  // namespace
}  // namespace atmost::cli

int main(int argc, char** argv) {
  atmost::open_standard_streams();
  atmost::log::to_stderr("atmost");
  return atmost::log::exit_code_of([&] { return atmost::cli::CommandLine().run(argc, argv); });
}
