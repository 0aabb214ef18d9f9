// The service's unfinished batches, each with its Coordinator. Finished ones are never looked at,
// so a long history costs nothing, and one batch's failure stays its own.
#pragma once

#include <functional>
#include <future>
#include <list>
#include <map>
#include <semaphore>
#include <string>

#include "daemon/batch/coordinator.h"
#include "daemon/service/failure_log.h"

namespace atmost {

class ServedBatches {
 public:
  explicit ServedBatches(Store& store) : store_(store) {}

  // Ticks those that are due, or all of them after a wake-up, and calls `between` after each.
  // Returns when the next is due.
  Instant tick(bool woken, const std::function<void()>& between);

 private:
  struct Served {
    Served(Store& store, const std::string& name) : coordinator(store, name) {}

    Coordinator coordinator;
    FailureLog failures;
    Halt halt = Halt::kNone;  // as last logged
    Instant due;
    bool failing = false;
    bool wanted = true;  // for another tick
  };

  void tick_one(Served& served, uint32_t workers);
  void announce_finish(const BatchView& view);

  Store& store_;
  FailureLog catalog_failures_;
  std::map<std::string, Served> batches_;
  // Each command holds descriptors, which the other batches need too.
  std::counting_semaphore<> finish_places_{32};
  std::list<std::future<void>> finish_commands_;  // the destructor waits for them
};

}  // namespace atmost
