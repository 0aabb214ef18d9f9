#include "worker/runners/job_watch.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "common/os/signals.h"

namespace atmost {

JobWatch::JobWatch(Child& child, int output, Duration timeout, const Task& task,
                   JobContext& context)
    : child_(child), output_(output), task_(task), context_(context) {
  const Instant start = now();
  long_at_ = start + JobContext::kLong;
  deadline_ = timeout > 0s ? start + timeout : Instant::max();
}

JobWatch::Event JobWatch::wait(pollfd also) {
  Instant time = now();
  // A handler's exit nearly always shows on `also` as well. So a first, brief wait leaves it out,
  // which makes a quick job cheaper.
  bool brief = also.fd >= 0;
  for (const Instant quiet_at = time + 1s; time < quiet_at; brief = false) {
    std::array<pollfd, 3> watched = {
        also, {.fd = output_, .events = POLLIN}, {.fd = child_.exit_fd(), .events = POLLIN}};
    const Instant until = std::min({brief ? time + 20ms : quiet_at, long_at_, deadline_});
    const auto span = std::max(std::chrono::ceil<std::chrono::milliseconds>(until - time), 0ms);
    ::poll(watched.data(), brief ? 2 : 3, static_cast<int>(span.count()));
    if (watched[1].revents != 0) read_output();
    if (watched[0].revents != 0) return Event::kReady;
    if (watched[2].revents != 0) return Event::kExited;

    time = now();
    if (signals::aborted.load() || time >= deadline_) {
      const bool late = time >= deadline_;
      end_child(late ? Reason::kTimeout : Reason::kSignal,
                late ? Runner::kTimeoutGrace : Runner::kAbortGrace);
      return Event::kEnded;
    }
    if (time >= long_at_) {
      long_at_ = Instant::max();
      context_.running_long();
    }
  }
  return Event::kQuiet;
}

bool JobWatch::read_output() {
  std::array<char, 64 << 10> buffer;
  const ssize_t got = output_ < 0 ? -1 : ::read(output_, buffer.data(), buffer.size());
  if (got == 0) output_ = -1;  // closed: poll would never sleep again
  if (got > 0) context_.print(task_, {buffer.data(), static_cast<size_t>(got)});
  return got > 0;
}

void JobWatch::drain() {
  constexpr int kLargestPipeInReads = 16;
  for (int reads = 0; reads < kLargestPipeInReads && read_output(); ++reads) {
  }
}

void JobWatch::remark(std::string_view text) {
  drain();
  context_.print(task_, fmt::format("[atmost: {}]\n", text));
}

void JobWatch::end_descendants() {
  child_.end(0s, [] {});
  if (!child_.has_survivors()) return;
  remark("some of its processes could not be ended; it cannot be retried until they are gone");
  context_.note_survivors(child_.group());
}

void JobWatch::end_child(Reason reason, Duration grace) {
  ended_for_ = reason;
  child_.end(grace, [&] {
    pollfd watched{.fd = output_, .events = POLLIN};
    if (::poll(&watched, 1, 10) > 0) read_output();
  });
  drain();
}

}  // namespace atmost
