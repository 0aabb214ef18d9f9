// A batch as it stands: the catalog's record, brought up to date with every journal that has not
// been folded into it. Reading and recovery are this one computation; recovery also saves it.
#pragma once

#include <string>
#include <vector>

#include "common/record/journal_summary.h"
#include "daemon/catalog/store.h"

namespace atmost {

struct BatchView {
  // With the journals' outcomes, and with every doubt that the evidence calls for.
  BatchRecord record;
  // The same ledger, with the running jobs marked.
  Ledger shown;
  Counts counts;
  std::string state_dir;  // empty for a batch in a database

  std::vector<JournalSummary> journals;  // by seat and serial
  // Reserved jobs that no journal accounts for, and that are now in doubt.
  std::vector<Attempt> presumed;
  // Files that cannot be trusted. If there are any, every pending job has been put in doubt.
  std::vector<std::string> damaged;
  // The directory is a backup, or was copied in mid-run; this many pending jobs were put in doubt.
  bool copied = false;
  uint64_t doubted_as_copied = 0;
  // A repair could not save the keys of some started jobs. Any key may be one of them, so each
  // job is in doubt until an operator retries it.
  bool keys_lost = false;

  // Jobs in doubt that will start again by themselves: see repeats.h.
  RangeSet due;
  bool clock_is_new = false;
  bool halt_is_new = false;
  // While the batch backs off: why, until when on the wall clock, and whether workers are waiting.
  Slowdown slowdown = Slowdown::kNone;
  int64_t waiting_until_ns = 0;
  bool has_waiting_workers = false;

  // The jobs that will start with nobody's help: of those in `scope`, or of all if that is null.
  uint64_t to_start(const RangeSet* scope = nullptr) const;
  uint64_t unfinished() const { return counts.unfinished() + due.size(); }
  Halt halt() const;
  bool halted() const { return halt() != Halt::kNone; }
  std::vector<RunningJob> running() const;
  // Every attempt that these journals know of, and the presumed ones.
  std::vector<Attempt> recent_attempts() const;
  // After a change to record.ledger.
  void refresh();
};

// An empty file that stands for BatchView::keys_lost. It is not in the record, because it must
// also hold for a batch that has lost its record and its name, and is then submitted anew.
inline std::string keys_lost_mark(const BatchDir& dir) { return dir.path() + "/keys-lost"; }

// Another, for a batch that has been in a backup or a copy. It counts only if the record is lost.
inline std::string copied_mark(const BatchDir& dir) { return dir.path() + "/copied"; }
// Creates either, durably.
void leave_mark(const BatchDir& dir, const std::string& mark);

// Takes no lock and changes nothing. Refuses an unknown name.
BatchView view_batch(Store& store, const std::string& name);
BatchView view_batch(const StateDir& dir, BatchRecord record);

// Sees to it that `verify --nothing-ran-since` starts none of `ids`. Returns those it would have.
RangeSet keep_copy_doubts(BatchView& view, const RangeSet& ids);

// Cancels the pending jobs among `ids`, and any running one that yet turns back at the gate, which
// must be shut. Returns both. A job that was retried goes back to what it was, and one in doubt is
// repeated no more.
RangeSet cancel_unstarted(BatchView& view, const RangeSet& ids);

// Of the jobs in doubt for being in a copy, those that `verify --nothing-ran-since` speaks of.
RangeSet doubts_of_last_copy(const BatchView& view);

// It always names the place: typed without that, it would speak for another directory.
std::string how_to_vouch_for_copy(const BatchView& view);

// What to tell the user of a view's damage, or of its being a copy. Empty if there is neither.
std::string warning_about(const BatchView& view);

}  // namespace atmost
