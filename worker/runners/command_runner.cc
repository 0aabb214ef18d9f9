#include "worker/runners/command_runner.h"

#include "common/error.h"
#include "worker/runners/job_watch.h"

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
  // The write end stays open here, so that the exit wakes this process once and not twice.
  const Pipe output;
  make_nonblocking(output.read_end);
  const std::unique_ptr<Child> child =
      launcher_.start(invocation_, {.output = output.write_end.get(),
                                    .errors = output.write_end.get(),
                                    .note_group = group_noter(context.slot())});
  JobWatch watch(*child, output.read_end.get(), spec_.timeout, task, context);
  context.launched();
  if (child->exec_failure()) {
    watch.remark(*child->exec_failure());
    return {State::kFailed};
  }

  for (;;) {
    const JobWatch::Event event = watch.wait({.fd = -1});
    if (event == JobWatch::Event::kEnded) return watch.verdict();
    if (event == JobWatch::Event::kExited) break;
  }
  const ExitStatus status = child->reap();
  watch.drain();
  if (status.by_signal) return {State::kInDoubt, Reason::kSignal};
  return {status.code == 0 ? State::kSucceeded : State::kFailed, Reason::kNone,
          static_cast<int16_t>(status.code)};
}

}  // namespace atmost
