#include "common/os/wakeup.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <climits>

namespace atmost {
namespace {

using BellWords = std::array<std::atomic<uint32_t>, 2>;
constexpr uint32_t kMaxEnlisted = 4096;

File open_bell(const StateDir& dir) {
  File file = File::open(dir.bell(), O_RDWR | O_CREAT);
  if (file.size() < sizeof(BellWords)) file.write_zeros(0, sizeof(BellWords));
  return file;
}

}  // namespace

Bell::Bell(const StateDir& dir) : file_(open_bell(dir)), mapping_(file_, sizeof(BellWords), true) {}

std::atomic<uint32_t>& Bell::word(Sleepers who) const { return mapping_.as<BellWords>()[who]; }

void Bell::sleep(Sleepers who, uint32_t ticket, Duration at_most) const {
  const timespec span = to_timespec(at_most);
  ::syscall(SYS_futex, &word(who), FUTEX_WAIT, ticket, &span, nullptr, 0);
}

void Bell::ring(Sleepers who) const {
  ++word(who);
  ::syscall(SYS_futex, &word(who), FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

void Bell::enlist_worker() const {
  for (uint32_t place = 0; place < kMaxEnlisted; ++place) {
    if (file_.try_lock(place, Lock::kExclusive)) return;
  }
}

uint32_t Bell::enlisted_workers() const { return file_.count_locks(0, kMaxEnlisted); }

}  // namespace atmost
