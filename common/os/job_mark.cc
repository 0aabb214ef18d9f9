#include "common/os/job_mark.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <cerrno>
#include <cstdlib>

#include "common/os/file.h"

namespace atmost {
namespace {

// The top byte of every mark. As a limit it is beyond reach, and short of "unlimited".
constexpr uint64_t kMarkTag = 0x5a;
constexpr int kMarkTagShift = 56;

// The mark outlives the program that made it, so this must give the same in every release.
uint64_t stir(uint64_t state, uint64_t value) {
  state = (state ^ value) * 0x9e3779b97f4a7c15;
  return state ^ (state >> 32);
}

uint64_t seed_of_this_boot() {
  static const uint64_t seed = [] {
    uint64_t state = 0;
    for (const char c : read_kernel_file("/proc/sys/kernel/random/boot_id")) state = stir(state, c);
    return state;
  }();
  return seed;
}

bool set_soft_limit(int resource, uint64_t value) {
  const rlimit limit{value, RLIM_INFINITY};
  return ::setrlimit(resource, &limit) == 0;
}

uint64_t soft_limit_in(const std::string& limits, std::string_view name) {
  const size_t line = limits.find(name);
  return line == std::string::npos ? 0 : std::strtoull(&limits[line + name.size()], nullptr, 10);
}

}  // namespace

void prepare_marks() {
  [[maybe_unused]] static const bool once = [] {
    seed_of_this_boot();
    const auto [own, outer] = marks_on(0);
    return own >> kMarkTagShift == kMarkTag && outer >> kMarkTagShift != kMarkTag &&
           set_soft_limit(RLIMIT_RSS, own);
  }();
}

uint64_t mark_of(const ProcessGroup& group) {
  const uint64_t hash =
      stir(stir(stir(seed_of_this_boot(), group.leader), group.session), group.born_ticks);
  return kMarkTag << kMarkTagShift | (hash >> 9) << 1;
}

void take_mark(uint64_t mark) {
  // An administrator may have set a hard limit.
  if (!set_soft_limit(RLIMIT_LOCKS, mark)) set_soft_limit(RLIMIT_RSS, mark);
}

std::array<uint64_t, 2> marks_on(pid_t pid) {
  rlimit own{};
  rlimit outer{};
  if (::prlimit(pid, RLIMIT_LOCKS, nullptr, &own) == 0 &&
      ::prlimit(pid, RLIMIT_RSS, nullptr, &outer) == 0) {
    return {own.rlim_cur, outer.rlim_cur};
  }
  if (errno == ESRCH) return {};
  // Slower, but open to other users.
  const std::string limits = read_kernel_file(fmt::format("/proc/{}/limits", pid));
  return {soft_limit_in(limits, "Max file locks"), soft_limit_in(limits, "Max resident set")};
}

}  // namespace atmost
