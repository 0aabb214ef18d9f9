#include "worker/work_clock.h"

#include <algorithm>
#include <cstdlib>
#include <string>

#include "common/os/file.h"

namespace atmost {

void WorkClock::restart(pid_t handler) {
  handler_ = handler;
  at_start_ = usage();
  began_ = now();
  looked_at_ = 0s;
}

Duration WorkClock::elapsed() const {
  const Duration wall = now() - began_;
  const std::optional<Usage> at_end = usage();
  if (!at_start_ || !at_end) return wall;
  // A worker and its handler on one core each queue while the other runs, which is work.
  const Duration running = at_end->running - at_start_->running;
  const Duration queued = at_end->queued - at_start_->queued;
  return std::min(wall, std::max(running, wall - queued));
}

bool WorkClock::exceeds(Duration span) {
  const Duration wall = now() - began_;
  if (wall <= std::max(span, 2 * looked_at_)) return false;
  looked_at_ = wall;
  return elapsed() > span;
}

// schedstat begins with the nanoseconds spent on a processor, and those spent queued for one.
std::optional<WorkClock::Usage> WorkClock::usage() const {
  Usage sum;
  const auto add = [&](const std::string& task) {
    const std::string text = read_kernel_file("/proc/" + task + "/schedstat");
    char* rest = nullptr;
    sum.running += Duration(std::strtoll(text.c_str(), &rest, 10));
    sum.queued += Duration(std::strtoll(rest, nullptr, 10));
    return !text.empty();
  };
  if (!add("thread-self") || (handler_ != 0 && !add(std::to_string(handler_)))) return std::nullopt;
  return sum;
}

}  // namespace atmost
