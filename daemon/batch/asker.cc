#include "daemon/batch/asker.h"

#include "common/text.h"
#include "config/job/job_variables.h"
#include "config/text/unicode.h"
#include "daemon/batch/http_asker.h"
#include "daemon/batch/side_command.h"

namespace atmost {
namespace {

class CommandAsker final : public Asker {
 public:
  explicit CommandAsker(const JobSpec& spec) : spec_(spec), launcher_(spec) {}

  Finding ask(const Question& question) override {
    Invocation invocation;
    InvocationBuilder(spec_, question.columns, InvocationBuilder::Purpose::kReconcile)
        .build(question.row.values, invocation);
    add_job_variables(invocation, question.row.key, question.attempt);
    add_idempotency_key(invocation, question.idempotency_key);
    const SideResult result = run_side_command(launcher_, invocation, spec_.timeout);
    const std::string_view answer = trim(result.output);
    if (!result.failure.empty()) return {.why_unclear = "the command failed: " + result.failure};
    if (answer == "done") return {Finding::Kind::kDone};
    if (answer == "not-done") return {Finding::Kind::kNotDone};
    return {.why_unclear = fmt::format("the command printed \"{}\", not done or not-done",
                                       printable(answer.substr(0, 80)))};
  }

 private:
  const JobSpec& spec_;
  Launcher launcher_;
};

}  // namespace

bool can_be_asked(const JobSpec& spec) {
  return !spec.reconcile.empty() || (spec.http && spec.http->reconcile);
}

std::unique_ptr<Asker> make_asker(const JobSpec& spec) {
  if (spec.reconcile.empty()) return std::make_unique<HttpAsker>(spec);
  return std::make_unique<CommandAsker>(spec);
}

}  // namespace atmost
