// Lets idle processes sleep until there may be something to do: a futex in a mapped file of the
// state directory. A wake-up carries no news and may be lost, so sleepers also wake by the clock.
#pragma once

#include <atomic>
#include <cstdint>

#include "common/clock.h"
#include "common/os/file.h"

namespace atmost {

class Wakeup {
 public:
  enum Sleepers { kWorkers, kCoordinators };

  // Creates the file if it is missing, so only the directory's owner can use it.
  explicit Wakeup(const std::string& path);

  // Take a ticket, look for work, then sleep with it: a wake-up in between is not missed.
  uint32_t ticket(Sleepers who) const { return word(who).load(); }
  void sleep(Sleepers who, uint32_t ticket, Duration at_most) const;
  void wake(Sleepers who) const;

  // A signal handler adds one to this, so that a sleep about to begin ends at once.
  std::atomic<uint32_t>& word(Sleepers who) const;

  // A worker that serves any batch holds a lock here for as long as it lives.
  void enlist_worker() const;
  uint32_t enlisted_workers() const;

 private:
  File file_;
  Mapping mapping_;
};

}  // namespace atmost
