// What one journal and its seat's slot say, taken together. This is recovery's decision table:
//
//   the journal ...                     its unfinished jobs are ...
//   is damaged or missing               unknown: the caller must doubt every pending job
//   has ended                           none
//   has a live writer                   running: the one job that the slot names
//   has a dead writer, same page cache  in doubt: the one job that the slot names
//   ... but the slot cannot be trusted  in doubt: all that it reserved (worker-died)
//   is from another boot, mount or copy in doubt: all that it reserved (power-loss)
#pragma once

#include <optional>
#include <vector>

#include "common/record/journal_reader.h"
#include "common/record/seats_file.h"

namespace atmost {

struct RunningJob {
  uint64_t id = 0;
  uint32_t attempt = 0;
  int64_t started_ns = 0;
  bool past_gate = false;  // if not, it may yet turn back
  ProcessGroup group;
};

struct JournalSummary {
  JournalId id;
  JournalHeader header;
  bool alive = false;  // more may be written
  bool damaged = false;
  std::vector<Outcome> outcomes;
  std::optional<RunningJob> running;
  // Jobs that may have started, unless another journal knows better.
  Attempts unclear;
  Reason unclear_reason = Reason::kNone;
};

// Needs no lock, and is exact even while workers come and go.
JournalSummary summarize_journal(const BatchDir& dir, const Seats& seats, JournalId id);

// For a seat's new holder: moves what the slot tells into the last journal, and ends that, so that
// the slot can be used again. False if only a coordinator can make sense of the seat.
bool close_last_journal(const BatchDir& dir, const Seats& seats, uint32_t seat);

}  // namespace atmost
