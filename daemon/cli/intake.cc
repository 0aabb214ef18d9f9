#include "daemon/cli/intake.h"

#include <unistd.h>

#include <filesystem>

#include "common/json_text.h"
#include "common/log.h"
#include "common/text.h"
#include "config/job/invocation.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

// One line for each job, which for a command is one that a shell would run as we do.
class JobDescriber {
 public:
  explicit JobDescriber(const JobSpec& spec) : spec_(spec) {}

  std::string operator()(const Row& row, const std::vector<std::string>& columns) {
    std::string line;
    if (spec_.action != Action::kCall) {
      if (std::exchange(columns_, &columns) != &columns) {
        builder_.emplace(spec_, columns, InvocationBuilder::Purpose::kJob);
      }
      builder_->build(row.values, invocation_);
      if (invocation_.stdin_text) line = "printf %s " + shell_word(*invocation_.stdin_text) + " | ";
      for (const std::string& setting : invocation_.env) {
        const size_t value = setting.find('=') + 1;
        line += printable(setting.substr(0, value)) + shell_word(setting.substr(value)) + " ";
      }
      for (const std::string& word : invocation_.argv) line += shell_word(word) + " ";
    } else {
      line = "call " + shell_word(spec_.function) + " ";
    }
    if (spec_.action == Action::kHandler || spec_.action == Action::kCall) {
      std::string values;
      append_json_object(values, columns, row.values);
      line += "with " + printable(values) + " ";
    }
    return line + " # " + printable(row.key) + "\n";
  }

 private:
  const JobSpec& spec_;
  const std::vector<std::string>* columns_ = nullptr;
  std::optional<InvocationBuilder> builder_;
  Invocation invocation_;
};

}  // namespace

void InputWords::declare(const Command& command) {
  command.text("JOB.toml", job_file, "The job file").required();
  command.flag("--dry-run", dry_run, "Show the commands and the counts; store and start nothing");
  command.flag("--accept-new-keys", accept_new_keys,
               "Take keys that look like old jobs in a new spelling as new jobs");
}

std::string InputWords::retyped() const { return shell_word(job_file); }

Intake read_job(const InputWords& words) {
  const JobFile job_file = load_job_file(words.job_file);
  Staged staged = stage(job_file);
  for (const std::string& note : staged.notes) log::info("{}: {}", staged.origin, note);
  return {std::move(staged.file),
          {.source = std::filesystem::absolute(words.job_file).lexically_normal(),
           .origin = staged.origin,
           .uid = ::getuid(),
           .accept_new_keys = words.accept_new_keys},
          job_file.spec.name};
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
