#include "worker/runners/command_runner.h"

#include <filesystem>

#include "common/error.h"
#include "config/job/job_variables.h"
#include "config/job/spawn_check.h"
#include "config/job/template.h"
#include "config/text/unicode.h"

namespace atmost {

void CommandRunner::build_invocation(const Task& task, JobTable& table) {
  const Row& row = table.at(task.position);
  if (!builder_ || table.columns(row) != columns_) {
    builder_.reset();
    columns_ = table.columns(row);
    builder_.emplace(spec_, columns_, InvocationBuilder::Purpose::kJob);
  }
  builder_->build(row.values, invocation_);
  add_job_variables(invocation_, row.key, task.attempt);
  add_idempotency_key(invocation_, keys_.of(row.key, task.key_attempt));
}

// The shell's 126 and 127 do not say whether something ran before. So a script that is one plain
// command has its program looked for first.
std::optional<std::string> CommandRunner::missing_from_script() const {
  if (spec_.action != Action::kShell && spec_.action != Action::kInline) return std::nullopt;
  const std::vector<std::string>& argv = invocation_.argv;
  if (argv.size() != 3 || argv[0] != "/bin/sh" || argv[1] != "-c") return std::nullopt;
  std::string_view script = trim(argv[2]);
  if (script.starts_with("exec ")) script = trim(script.substr(5));
  const std::string program(script.substr(0, script.find_first_of(" \t")));
  if (script.find_first_of(";|&\n`(") != std::string_view::npos ||
      program.find('/') == std::string::npos ||
      program.find_first_of("$~*?[\\\"'=<>#") != std::string::npos ||
      find_program(program, spec_.workdir, "")) {
    return std::nullopt;
  }
  return program_problem(program, spec_.workdir, "");
}

bool CommandRunner::row_prevents_start() const {
  std::error_code ignored;
  // A [[job]]'s program was there on submission, so one that is missing may be on its way back.
  if (spec_.action == Action::kInline) {
    const std::string& program = invocation_.argv.at(0);
    return find_program(program, spec_.workdir, "") &&
           std::filesystem::is_directory(spec_.workdir, ignored);
  }
  return spec_.action == Action::kCommand &&
         !Template::parse(spec_.argv.at(0), "").placeholders().empty() &&
         std::filesystem::is_directory(spec_.workdir, ignored);
}

Verdict CommandRunner::run(const Task& task, JobContext& context) {
  try {
    build_invocation(task, context.table());
  } catch (const Error& error) {
    // An old row, retried, that lacks a column of the present command.
    if (error.fault() != Fault::kRefused) throw;
    context.print(task, fmt::format("[atmost: {}]\n", error.what()));
    return {State::kFailed};
  }
  if (const std::optional<std::string> problem = missing_from_script()) {
    context.print(task, fmt::format("[atmost: {}]\n", *problem));
    return kNeverBegan;
  }
  // The write end stays open here, so that the exit wakes this process once and not twice.
  const Pipe output;
  make_nonblocking(output.read_end);
  const std::unique_ptr<Child> child =
      launcher_.start(invocation_, {.output = output.write_end.get(),
                                    .errors = output.write_end.get(),
                                    .note_group = group_noter(context.slot())});
  JobWatch watch(*child, output.read_end.get(), spec_.timeout, task, context);
  if (child->exec_failure()) {
    watch.remark(*child->exec_failure());
    return row_prevents_start() ? Verdict{State::kFailed} : kNeverBegan;
  }
  context.launched();

  const Verdict verdict = await_verdict(*child, watch);
  if (verdict.state == State::kInDoubt) {
    watch.end_descendants();
  } else {
    child->release();
  }
  watch.drain();
  return verdict;
}

Verdict CommandRunner::await_verdict(const Child& child, JobWatch& watch) const {
  for (;;) {
    const JobWatch::Event event = watch.wait({.fd = -1});
    if (event == JobWatch::Event::kEnded) return watch.verdict();
    if (event == JobWatch::Event::kExited) break;
  }
  const ExitStatus status = child.await_exit();
  if (status.by_signal) return {State::kInDoubt, Reason::kSignal};
  return verdict_of(answer_of_exit(spec_, invocation_.argv, status.code),
                    static_cast<int16_t>(status.code));
}

}  // namespace atmost
