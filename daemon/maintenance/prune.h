// Frees the space of jobs that nobody will come back to: the values of their rows, and their
// output. Keys, states and history stay, so the promise does too.
#pragma once

#include <string>

#include "common/clock.h"
#include "daemon/catalog/store.h"

namespace atmost {

struct PruneReport {
  bool unfinished = false;  // then nothing was dropped
  uint64_t rows = 0;
  uint64_t outputs = 0;  // one for each attempt that printed
  uint64_t bytes = 0;

  std::string summary() const;
};

// Of a batch with nothing pending or running, takes the succeeded and cancelled jobs to which
// nothing has happened for `age`. Each file is replaced whole, so it may stop at any point.
PruneReport prune(Store& store, const std::string& name, Duration age);

// The same report, with nothing changed. The store need only be open to read.
PruneReport preview_prune(Store& store, const std::string& name, Duration age);

}  // namespace atmost
