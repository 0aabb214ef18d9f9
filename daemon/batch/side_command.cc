#include "daemon/batch/side_command.h"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/os/signals.h"
#include "common/text.h"

namespace atmost {

SideResult run_side_command(Launcher& launcher, const Invocation& invocation, Duration timeout,
                            std::string_view what) {
  constexpr size_t kKeptBytes = 4096;
  const Pipe output;
  make_nonblocking(output.read_end);
  const std::unique_ptr<Child> child =
      launcher.start(invocation, {.output = output.write_end.get(), .errors = STDERR_FILENO});
  if (child->exec_failure()) return {.failure = *child->exec_failure()};

  SideResult result;
  const Instant deadline = timeout > 0s ? now() + timeout : Instant::max();
  const int stops_borne = std::max(1, signals::stops.load());
  WaitTimer timer;
  for (bool exited = false; !exited;) {
    if (!what.empty()) timer.waiting_for(what);
    std::array<pollfd, 2> watched = {pollfd{.fd = output.read_end.get(), .events = POLLIN},
                                     pollfd{.fd = child->exit_fd(), .events = POLLIN}};
    ::poll(watched.data(), watched.size(), 50);
    exited = watched[1].revents != 0;
    std::array<char, 64 << 10> buffer;
    const ssize_t got = ::read(output.read_end.get(), buffer.data(), buffer.size());
    if (got > 0)
      result.output.append(buffer.data(), std::min<size_t>(got, kKeptBytes - result.output.size()));
    if (!exited &&
        (now() > deadline || signals::aborted.load() || signals::stops.load() > stops_borne)) {
      child->end(1s, [] { nap(10ms); });
      return {result.output, "it was ended before it had finished"};
    }
  }
  const ExitStatus status = child->reap();
  if (status.by_signal || status.code != 0) {
    result.failure = fmt::format("{} {}", status.by_signal ? "signal" : "exit code", status.code);
  }
  return result;
}

void run_on_finish(const JobSpec& spec, const StatusReport& report) {
  constexpr Duration kOnFinishTimeout = 10min;
  if (spec.on_finish.empty()) return;
  const Counts& counts = report.counts;
  const Invocation invocation{spec.on_finish,
                              {fmt::format("ATMOST_TOTAL={}", counts.total()),
                               fmt::format("ATMOST_SUCCEEDED={}", counts[State::kSucceeded]),
                               fmt::format("ATMOST_FAILED={}", counts[State::kFailed]),
                               fmt::format("ATMOST_IN_DOUBT={}", counts[State::kInDoubt]),
                               fmt::format("ATMOST_CANCELLED={}", counts[State::kCancelled])},
                              report.json() + "\n"};
  Launcher launcher(spec);
  SideResult result = run_side_command(launcher, invocation, kOnFinishTimeout,
                                       "on_finish of " + printable(spec.name));
  if (result.output.ends_with('\n')) result.output.pop_back();
  if (!result.output.empty())
    log::info("on_finish of {}: {}", printable(spec.name), printable(result.output));
  if (!result.failure.empty())
    log::warn("on_finish of {} failed: {}", printable(spec.name), result.failure);
}

}  // namespace atmost
