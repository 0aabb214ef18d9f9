#include "daemon/cli/intake.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/job_describer.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {

namespace {

JobFile job_of_words(const InputWords& words) {
  OneLine line = words.line;
  if (words.name) {
    if (!words.operands.empty()) {
      refuse(
          "with --name there is no job file; leave out \"{}\", or if it is the command, put -- "
          "before it",
          printable(words.operands[0]));
    }
    line.name = *words.name;
    return job_of_line(line);
  }
  // A job file whose name begins with a dash stands behind `--`.
  const size_t files = line.command.size() + words.operands.size();
  if (files != 1 || line.input || line.key || !line.settings.empty()) {
    refuse(
        "give either one job file, or --name NAME and then -- and a command; --input, --key and "
        "--set go with --name");
  }
  return load_job_file(words.operands.empty() ? line.command[0] : words.operands[0]);
}

}  // namespace

void InputWords::declare(const Command& command) {
  command.texts("JOB.toml", operands, "The job file; or give --name, and a command behind --");
  command.behind_dashes(
      "COMMAND", line.command,
      "With --name: what to run. {} is the line, and {column} a value of the row");
  command.text("--name", name, "The batch, if there is no job file").value_name("NAME");
  command.text("--input", line.input, "With --name: the rows (default: standard input)")
      .value_name("FILE");
  command.text("--key", line.key, "With --name: a row's identity, such as '{invoice}'")
      .value_name("TEMPLATE");
  command.texts("--set", line.settings, "With --name: any other setting, such as timeout=30s")
      .value_name("NAME=VALUE");
  command.flag("--dry-run", dry_run, "Show the commands and the counts; store and start nothing");
  command.flag("--confirm", confirm, "Show what will start, and ask on the terminal");
  command.flag("--accept-new-keys", accept_new_keys,
               "Take keys that look like old jobs in a new spelling as new jobs");
}

// Without --accept-new-keys, which was for that one time.
std::string InputWords::retyped() const {
  std::string words = confirm ? "--confirm " : "";
  if (!name)
    return words +
           (operands.empty() ? "-- " + shell_word(line.command.at(0)) : shell_word(operands[0]));
  words += "--name " + shell_word(*name);
  if (line.input) words += " --input " + shell_word(*line.input);
  if (line.key) words += " --key " + shell_word(*line.key);
  for (const std::string& setting : line.settings) words += " --set " + shell_word(setting);
  if (!line.command.empty()) words += " --";
  for (const std::string& word : line.command) words += " " + shell_word(word);
  return words;
}

File Intake::reopened() const {
  Fd copy(::fcntl(staged.fd(), F_DUPFD_CLOEXEC, 0));
  if (!copy) fail_errno("open", staged.path());
  return {std::move(copy), staged.path()};
}

Intake read_job(const InputWords& words) {
  const JobFile file = job_of_words(words);
  if (file.input_path == "-" && ::isatty(STDIN_FILENO) != 0) {
    log::info("reading the rows from the terminal; Ctrl-D ends them");
  }
  Staged staged = stage(file);
  Intake intake{
      .staged = std::move(staged.file),
      .options = {.source = words.name ? std::filesystem::path(file.path)
                                       : std::filesystem::absolute(file.path).lexically_normal(),
                  .origin = staged.origin,
                  .uid = ::getuid(),
                  .accept_new_keys = words.accept_new_keys},
      .name = file.spec.name,
      .ended_mid_line = staged.ended_mid_line,
      .from_stdin = file.input_path == "-"};
  for (const std::string& note : staged.notes) intake.notes.push_back(staged.origin + ": " + note);
  if (words.name && file.spec.action == Action::kCommand && takes_no_values(file.spec)) {
    intake.notes.emplace_back(
        "the command names no column, so it gets only the key, in ATMOST_KEY");
  }
  for (const std::string& note : intake.notes) log::info("{}", note);
  return intake;
}

int advising_set(const std::function<int()>& command) {
  try {
    return command();
  } catch (const Error& error) {
    const std::string_view text = error.what();
    const auto says = [&](std::string_view part) { return text.find(part) != text.npos; };
    if (error.fault() != Fault::kRefused || says("--set") || !(says(" = ") || says("set `"))) throw;
    refuse("{}. Here, give a setting as --set NAME=VALUE", text);
  }
}

void print_remarks(const Receipt& receipt) {
  for (const std::string& remark : receipt.remarks) log::warn("{}", remark);
}

int dry_run(const StateDir& dir, Submission& submission, std::optional<uint64_t> limit) {
  std::optional<Store> store = Store::open_to_read(dir);
  JobDescriber describe(submission.spec());
  const Receipt receipt = submission.dry_run(
      store ? &*store : nullptr, limit.value_or(UINT64_MAX),
      [&](const Row& row, const auto& columns) { print_result(describe(row, columns)); });
  print_remarks(receipt);
  print_result(fmt::format("# {}: {}. A dry run: nothing was stored or started.\n",
                           printable(submission.spec().name), receipt.summary()));
  return 0;
}

}  // namespace atmost::cli
