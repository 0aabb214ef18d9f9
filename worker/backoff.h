// Slows a whole batch down when the other side says "later" or jobs cannot begin, and halts it when
// that lasts or too many jobs in a row end badly.
//
//   full pace  --later-->  pause  -->  one job probes  --verdict-->  two more turns for each
//   verdict
//                            ^------------later------------'                `--> full pace
//
// The state is in the seats file, so it outlives rounds and needs no coordinator. Like Throttle it
// decides when a job starts and never who gets it, so it may use compare-and-swap. A worker that
// dies between two of its stores can cost a try or a wait, and no more.
#pragma once

#include <optional>

#include "common/clock.h"
#include "worker/round.h"

namespace atmost {

class Backoff {
 public:
  explicit Backoff(const Round& round);

  // False on every job of a batch that goes well, for the price of two loads.
  bool in_force() const {
    return shared_.slowdown.load(std::memory_order_relaxed) != Slowdown::kNone || halted();
  }
  bool halted() const { return shared_.halt.load(std::memory_order_relaxed) != Halt::kNone; }
  bool counts_streaks() const { return spec_.halt_streak.value_or(0) > 0; }

  // Zero if this worker may start a job now, and otherwise how long to wait before asking again.
  // Asking twice takes one turn.
  Duration take_turn();
  void note_start();
  // Each of these returns whether other workers may now start, and so should be woken.
  bool give_turn_back();
  bool note_verdict();

  void note_later(std::optional<Duration> as_told);
  void note_never_began(std::string_view cause);
  // `repeatable`: the job is in doubt, and will start again by itself.
  void count_towards_streak(const Verdict& verdict, bool repeatable);

 private:
  bool pause(Slowdown why, std::optional<Duration> as_told);
  bool turns_are_lost(int64_t time) const;
  int64_t deadline() const { return shared_.failing_since_ns.load() + spec_.retry_for.count(); }
  void halt(Halt why);

  const Round& round_;
  const JobSpec& spec_;
  SeatsHeader& shared_;
  std::optional<int64_t> turn_of_;  // the pause after which this worker holds a turn
  // What these two words were when the job in hand started. A job that was under way when a pause
  // began says nothing new of the other side.
  int64_t started_after_pause_ = 0;
  int64_t started_after_streak_ = 0;
};

}  // namespace atmost
