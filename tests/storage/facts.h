// What the world outside the machine knows: which jobs had an effect, and what the operator asked
// for and was told. No power cut changes it, and whatever atmost reports is held against it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"

namespace atmost::storage {

// Jobs have the keys 1, 2, ... and so the ids 0, 1, ...
struct JobFacts {
  uint32_t last_started = 0;     // attempt
  uint32_t attempts_asked = 1;   // with retries that may or may not have been stored
  uint32_t attempt_granted = 1;  // with those that were acknowledged
  bool resolve_asked = false;
  bool cancel_asked = false;
  // From an acknowledged decision, or the summary of a finished run. Only a decision changes it.
  std::optional<State> promised;
};

struct Facts {
  std::vector<JobFacts> jobs;
  uint64_t jobs_asked = 0;
  uint64_t jobs_granted = 0;
  uint64_t events_granted = 0;  // acknowledged submissions and decisions
  bool pause_granted = false;
  uint32_t seats_used = 0;
  uint64_t doubts_excused = 0;  // by the faults so far
  bool defers = false;
  bool idempotent = false;

  bool says_later(uint64_t id, uint32_t attempt) const {
    return defers && id % 4 == 1 && attempt <= 1 + id % 8 / 4;
  }
  static bool succeeds(uint64_t id, uint32_t attempt) { return attempt > 1 || id % 5 != 3; }

  // These return what is wrong, or nothing.
  std::string note_start(uint64_t id, uint32_t attempt);
  std::string contradiction(const BatchView& view, uint64_t events, uint64_t window) const;
};

}  // namespace atmost::storage
