#include "daemon/cli/intake.h"

#include <unistd.h>

#include <filesystem>

#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/job_describer.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {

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
