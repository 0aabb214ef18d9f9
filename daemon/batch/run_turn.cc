#include "daemon/batch/run_turn.h"

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/text.h"

namespace atmost {

bool RunTurn::try_take() {
  if (!seats_) seats_.emplace(dir_, true);
  return seats_->try_lock_runs(alone_ ? Lock::kExclusive : Lock::kShared);
}

void RunTurn::wait() {
  log::info(
      "nothing is stored yet: waiting for the other run of {}, as one has --limit. That is {}",
      printable(name_), lock_holder_text(dir_.seats(), kMaxSeats));
  while (!try_take()) nap(20ms);
}

}  // namespace atmost
