// The attempts from which a timeline is drawn. Reading a million of them takes longer than a page
// may, so a large batch is sampled, evenly by id. Each outcome is sampled apart, as are earlier
// attempts and those that an operator has settled: what is rare is then all there.
#pragma once

#include <vector>

#include "daemon/batch/batch_view.h"
#include "daemon/web/time_axis.h"

namespace atmost::web {

struct SampledAttempt {
  Attempt attempt;  // may cover a range of jobs
  uint64_t id = 0;
  uint64_t weight = 1;  // how many attempts it stands for
  // When the whole range ran: until now if it still does, and for no time if its end is unknown.
  Period period;

  // Jobs in a range have no times of their own, so they are taken to be evenly spread.
  int64_t ended_ns() const;
};

struct AttemptSample {
  std::vector<SampledAttempt> attempts;  // in order of their starts
  uint64_t total = 0;                    // in the batch
  uint64_t untimed = 0;                  // of those, with no record of when they ran
  bool complete = true;
};

// Takes at most `most_of_a_kind` of each kind.
AttemptSample sample_attempts(Store& store, const BatchView& view, const std::vector<Event>& events,
                              uint64_t most_of_a_kind);

}  // namespace atmost::web
