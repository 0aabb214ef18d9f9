#include "common/os/wakeup.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <climits>

namespace atmost {
namespace {

using WakeupWords = std::array<std::atomic<uint32_t>, 2>;
constexpr uint32_t kMaxEnlisted = 4096;

File open_wakeup_file(const std::string& path) {
  File file = File::open(path, O_RDWR | O_CREAT);
  if (file.size() < sizeof(WakeupWords)) file.write_zeros(0, sizeof(WakeupWords));
  return file;
}

}  // namespace

Wakeup::Wakeup(const std::string& path)
    : file_(open_wakeup_file(path)), mapping_(file_, sizeof(WakeupWords), true) {}

std::atomic<uint32_t>& Wakeup::word(Sleepers who) const { return mapping_.as<WakeupWords>()[who]; }

void Wakeup::sleep(Sleepers who, uint32_t ticket, Duration at_most) const {
  const timespec span = to_timespec(at_most);
  ::syscall(SYS_futex, &word(who), FUTEX_WAIT, ticket, &span, nullptr, 0);
}

void Wakeup::wake(Sleepers who) const {
  ++word(who);
  ::syscall(SYS_futex, &word(who), FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

void Wakeup::enlist_worker() const {
  for (uint32_t place = 0; place < kMaxEnlisted; ++place) {
    if (file_.try_lock(place, Lock::kExclusive)) return;
  }
}

uint32_t Wakeup::enlisted_workers() const { return file_.count_locks(0, kMaxEnlisted); }

}  // namespace atmost
