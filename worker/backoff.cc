#include "worker/backoff.h"

#include <algorithm>
#include <random>

#include "common/error.h"
#include "common/log.h"

namespace atmost {
namespace {

constexpr Duration kLongestPause = 1min;
constexpr Duration kCannotStartFor = 3s;
constexpr Duration kLookForTurnEvery = 100ms;
constexpr uint32_t kDeadHandlersInARow = 5;
constexpr uint32_t kMostVerdictsToFullPace = 32;

int64_t steady_ns() { return now().time_since_epoch().count(); }

Duration pause_for(Slowdown why, uint32_t earlier_pauses, std::optional<Duration> as_told) {
  const int64_t factor = int64_t{1} << std::min(earlier_pauses, 8U);
  if (why == Slowdown::kCannotStart) return std::min<Duration>(100ms * factor, 1s);
  // A side that keeps saying "at once" is not hammered for ever.
  if (as_told) return std::max<Duration>(*as_told, 1ms * std::min(earlier_pauses, 1000U));
  std::random_device random;
  const Duration least = std::min<Duration>(1s * factor, kLongestPause * 4 / 5);
  return least + Duration(std::uniform_int_distribution<int64_t>(0, least.count() / 4)(random));
}

void raise_to(std::atomic<int64_t>& word, int64_t value) {
  for (int64_t old = word.load(); old < value && !word.compare_exchange_weak(old, value);) {
  }
}

}  // namespace

Backoff::Backoff(const Round& round)
    : round_(round), spec_(round.spec()), shared_(round.seats.header()) {}

Duration Backoff::take_turn() {
  if (shared_.slowdown.load() == Slowdown::kNone) return 0s;
  const int64_t time = steady_ns();
  if (const int64_t resume = shared_.resume_ns.load(); time < resume) {
    if (resume > deadline() && time >= deadline()) halt(Halt::kRetryFor);
    return Duration(std::max<int64_t>(std::min(resume, deadline()) - time, 1));
  }
  const int64_t pause = shared_.paused_at_ns.load();
  if (turn_of_ == pause) return 0s;
  uint32_t turns = shared_.turns.load();
  while (turns > 0 && !shared_.turns.compare_exchange_weak(turns, turns - 1)) {
  }
  int64_t last = shared_.last_turn_ns.load();
  if (turns == 0 &&
      !(turns_are_lost(time) && shared_.last_turn_ns.compare_exchange_strong(last, time))) {
    return kLookForTurnEvery;
  }
  shared_.last_turn_ns.store(time);
  turn_of_ = pause;
  return 0s;
}

// The probe's worker has died, or the probe hangs.
bool Backoff::turns_are_lost(int64_t time) const {
  const Duration since(time - std::max(shared_.last_turn_ns.load(), shared_.resume_ns.load()));
  if (since < 1s) return since < -kLongestPause;
  if (since > kLongestPause) return true;
  for (uint32_t seat = 0; seat < round_.shape().seats; ++seat) {
    const std::optional<Streak> streak = round_.seats.slot(seat).read().streak;
    // A job that has run since before the pause is no probe.
    if (streak && streak->in_flight() && round_.seats.file().locked_by_another(seat) &&
        Duration(round_.label_time_ns() - streak->started_ns).count() <=
            time - shared_.paused_at_ns.load()) {
      return false;
    }
  }
  return true;
}

void Backoff::note_start() {
  turn_of_.reset();
  started_after_pause_ = shared_.paused_at_ns.load(std::memory_order_relaxed);
  started_after_streak_ = shared_.streak_at_ns.load(std::memory_order_relaxed);
}

bool Backoff::give_turn_back() {
  if (std::exchange(turn_of_, std::nullopt) != shared_.paused_at_ns.load()) return false;
  return shared_.turns.fetch_add(1) == 0;
}

bool Backoff::note_verdict() {
  if (shared_.slowdown.load(std::memory_order_relaxed) == Slowdown::kNone) return false;
  shared_.failing_since_ns.store(steady_ns());
  if (started_after_pause_ != shared_.paused_at_ns.load()) return false;
  shared_.pauses.store(0);
  if (++shared_.verdicts < std::min(round_.shape().workers, kMostVerdictsToFullPace)) {
    return shared_.turns.fetch_add(2) == 0;
  }
  shared_.slowdown.store(Slowdown::kNone);
  return true;
}

// False if another job has begun this pause already.
bool Backoff::pause(Slowdown why, std::optional<Duration> as_told) {
  const int64_t time = steady_ns();
  if (as_told) raise_to(shared_.resume_ns, time + as_told->count());
  if (shared_.slowdown.load() == Slowdown::kNone)
    started_after_pause_ = shared_.paused_at_ns.load();
  if (!shared_.paused_at_ns.compare_exchange_strong(started_after_pause_, time)) return false;
  const uint32_t earlier = shared_.pauses++;
  if (earlier == 0) shared_.failing_since_ns.store(time);
  const int64_t resume = time + pause_for(why, earlier, as_told).count();
  // The last of our own pauses is cut short, for a probe just as `retry_for` runs out.
  raise_to(shared_.resume_ns, why == Slowdown::kLater ? std::min(resume, deadline()) : resume);
  shared_.verdicts.store(0);
  shared_.turns.store(1);
  shared_.slowdown.store(why);
  return true;
}

void Backoff::note_later(std::optional<Duration> as_told) {
  if (pause(as_told ? Slowdown::kLaterAsTold : Slowdown::kLater, as_told) &&
      steady_ns() >= deadline()) {
    halt(Halt::kRetryFor);
  }
}

void Backoff::note_never_began(std::string_view cause) {
  const Slowdown before = shared_.slowdown.load();
  if (!pause(Slowdown::kCannotStart, std::nullopt)) return;
  const Duration failing(steady_ns() - shared_.failing_since_ns.load());
  if (before != Slowdown::kCannotStart || failing < std::min(kCannotStartFor, spec_.retry_for / 2))
    return;
  try {
    File::open(round_.dir.cause(), O_WRONLY | O_CREAT | O_TRUNC).write(0, cause);
  } catch (const Error& error) {
    log::warn("{}", error.what());
  }
  halt(Halt::kCannotStart);
}

void Backoff::count_towards_streak(const Verdict& verdict, bool repeatable) {
  if (verdict.state == State::kPending) return;
  const bool counts = spec_.halt_streak ? verdict.state != State::kSucceeded
                                        : verdict.reason == Reason::kHandlerDied;
  if (!counts) {
    if (shared_.streak.load(std::memory_order_relaxed) != 0) shared_.streak.store(0);
    return;
  }
  // One broken connection or restart catches every job in flight, and those settle themselves.
  if (repeatable &&
      !shared_.streak_at_ns.compare_exchange_strong(started_after_streak_, steady_ns()))
    return;
  const uint32_t most = spec_.halt_streak.value_or(kDeadHandlersInARow);
  if (most > 0 && ++shared_.streak >= most) halt(Halt::kStreak);
}

void Backoff::halt(Halt why) {
  Halt none = Halt::kNone;
  shared_.halt.compare_exchange_strong(none, why);
}

}  // namespace atmost
