// Puts each start on disk before it happens, without making the job wait for the disk.
//
// A reservation says "this seat may start these jobs". It is a forecast and not a claim: the jobs
// stay open to every other worker, so a hung worker holds none of them up. Once a window, the
// worker writes the outcomes so far, releases what it no longer expects, and reserves enough to
// have two windows in all; the sync then overlaps the jobs that the last one covered. In that
// order, no prefix of the journal leaves more than two windows open.
//
// With windows of one job, that is a sync for each. Where processors are scarce, or jobs much
// quicker than a sync, it is cheaper to wait for one sync and run two jobs. The bound is the same.
#pragma once

#include <vector>

#include "worker/recorder.h"
#include "worker/work_clock.h"

namespace atmost {

class Reservations {
 public:
  Reservations(Round& round, const SharedDispatcher& dispatcher, Recorder& recorder);

  // Returns once the start of the dispatcher's job `index` is on disk. The result is how many
  // jobs from that one on may start before the next call.
  uint64_t cover(uint64_t index);
  // What cover() promised lapses with a rest(), which comes if a job runs long.
  bool has_rested() const { return rested_; }
  // A repeat under at-least-once, which is never forecast.
  void cover_repeat(const Task& task);
  void note_started(Range indices);
  // For a job that was noted as started, and has certainly not begun.
  void release_unbegun(const Task& task);

  // While a job runs: the sync that cover() has put off, if any.
  void sync_ahead();
  // When the worker idles or a job runs long: makes outcomes durable, and releases the rest.
  void rest();

 private:
  struct Piece {
    Range ids;
    uint32_t attempt;
  };

  bool single_jobs() const;
  bool runs_in_pairs() const;
  void renew(uint64_t index);
  bool write_plan(uint64_t index, uint64_t jobs);
  std::vector<Piece> pieces_of(const RangeSet& indices, size_t at_most);
  void finish_sync();
  void adapt_window();
  void make_room(bool anyway);

  Round& round_;
  const SharedDispatcher& dispatcher_;
  Recorder& recorder_;
  RangeSet written_;             // reserved and not started, as the dispatcher's indices
  RangeSet usable_;              // those of them that are on disk
  uint32_t needed_records_ = 0;  // how many must be synced for all of written_ to be usable
  bool sync_due_ = false;
  bool rested_ = true;  // since the last renewal: a forecast would only be released again
  Duration quickest_sync_ = Duration::max();
  Instant covered_at_;
  uint64_t window_;
  uint64_t started_in_window_ = 0;
  WorkClock window_clock_;
  std::vector<Range> forecast_;
};

}  // namespace atmost
