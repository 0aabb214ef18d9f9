// What a batch with `idempotent_for` remembers, so as to repeat a job only while that is safe.
// daemon/batch/repeats.h keeps it up to date.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "common/range_set.h"
#include "common/record/bytes.h"

namespace atmost {

// All times are on the batch's clock: see common/os/boot_clock.h.
struct RepeatRecord {
  struct Job {
    int64_t first_start_ns = 0;  // under its present key; never later than the truth
    int64_t last_doubt_ns = 0;
    uint32_t doubts = 0;    // attempts that ended in doubt
    uint32_t counted = 0;   // the last attempt that these figures include
    uint32_t offered = 0;   // the last repeat that is in the history
    bool deferred = false;  // that last attempt said "later"
  };

  uint64_t boot = 0;  // checksum of the boot id in which the offset holds; 0 if there is no clock
  int64_t offset_ns = 0;
  int64_t since_ns = 0;  // no job but those in `ageless` started before this
  bool synchronised = false;
  std::map<uint64_t, Job> jobs;  // by id: those that were in doubt or deferred, until they succeed
  RangeSet ageless;              // started at a time that we cannot be sure of
  RangeSet stopped;              // cancelled, or refused when repeated

  void write(std::string& out) const;
  static RepeatRecord read(ByteReader& in);
};

}  // namespace atmost
