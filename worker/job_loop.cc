#include "worker/job_loop.h"

#include <algorithm>

#include "common/error.h"
#include "common/os/signals.h"

namespace atmost {

JobLoop::JobLoop(Round& round, uint32_t seat, Runner& runner, const Wakeup& wakeup,
                 WantedElsewhere wanted)
    : round_(round),
      seat_(seat),
      runner_(runner),
      calls_(dynamic_cast<CallRunner*>(&runner)),
      handler_(dynamic_cast<HandlerRunner*>(&runner)),
      wakeup_(wakeup),
      wanted_elsewhere_(std::move(wanted)),
      dispatcher_(round.segment.registers(), round.shape(), seat),
      recorder_(round, seat),
      reservations_(round, dispatcher_, recorder_),
      throttle_(round),
      backoff_(round),
      output_(round.dir, round.spec().max_output_bytes) {}

JobLoop::End JobLoop::work() {
  // With max_parallel = 1, a job that was claimed and not run must come before all others, which
  // takes a new round. The flag stays up unless this worker gets to say that there is none.
  SegmentNews& news = round_.segment.news();
  const bool ordered = round_.shape().ordered != 0;
  End end = End::kExhausted;
  if (!ordered || news.out_of_order.load() == 0) {
    news.out_of_order.store(ordered ? 1 : 0);
    end = take_jobs();
    if (backoff_.give_turn_back()) wakeup_.wake(Wakeup::kWorkers);
    dispatcher_.leave();
    recorder_.end_journal();
    if (!turned_back_) news.out_of_order.store(0);
  }
  if (end == End::kExhausted) news.exhausted.store(1);
  return end;
}

bool JobLoop::may_go_on() const {
  return !signals::stopping() && round_.is_open() && !turned_back_;
}

JobLoop::End JobLoop::take_jobs() {
  bool has_turn = false;
  while (may_go_on() && !wanted_elsewhere_(0s)) {
    if (throttle_.halted() || backoff_.halted()) return End::kExhausted;
    Duration wait = backoff_.take_turn();
    if (wait == 0s && !has_turn) wait = throttle_.take_claim_turn();
    if (wait > 0s) {
      dispatcher_.leave();  // so that the last job counts as finished meanwhile
      if (!idle(wait, wait)) break;
      continue;
    }
    const Claim claim = dispatcher_.next();
    has_turn = claim.kind == Claim::Kind::kWait;
    if (claim.kind == Claim::Kind::kJob) {
      wait_span_ = 0s;
      run_claimed(claim);
    } else if (claim.kind != Claim::Kind::kWait) {
      return End::kExhausted;
    } else if (!wait_for(claim)) {
      break;
    }
  }
  return End::kLeft;
}

// Sleeps for `span` at most. False if the worker should rather leave.
bool JobLoop::idle(Duration span, Duration expected) {
  const uint32_t ticket = wakeup_.ticket(Wakeup::kWorkers);
  if (!may_go_on() || wanted_elsewhere_(expected)) return false;
  if (span >= 5ms) reservations_.rest();
  wakeup_.sleep(Wakeup::kWorkers, ticket, std::min<Duration>(span, 1s));
  return true;
}

bool JobLoop::wait_for(const Claim& claim) {
  backoff_.give_turn_back();  // the job that it waits for may be waiting for the turn
  if (claim.seat != seat_ && round_.seats.try_take(claim.seat)) {
    recover_seat(round_.segment.registers(), round_.shape(), claim.seat);
    round_.seats.give_up(claim.seat);
    if (std::exchange(wait_span_, std::max<Duration>(wait_span_, 50us)) == 0s) return true;
  }
  // Timed by this worker's own clock, from when it first saw the job held.
  const Duration timeout = round_.spec().timeout;
  const Instant since = first_waited_.try_emplace({claim.job, claim.attempt}, now()).first->second;
  if (claim.running && timeout > 0s && now() - since > timeout) dispatcher_.declare_overdue(claim);
  wait_span_ = std::clamp<Duration>(2 * wait_span_, 50us, 50ms);
  return idle(wait_span_, wait_span_ == 50ms ? 500ms : 0s);
}

void JobLoop::run_claimed(const Claim& claim) {
  const WorkPiece work = round_.segment.piece_from(claim.job);
  const Task task{work.positions.begin, round_.table.id_at(work.positions.begin),
                  work.terms.attempt + claim.attempt, work.terms.key_attempt};
  uint64_t covered = 1;
  if (claim.attempt == 0) {
    covered = std::min(reservations_.cover(claim.job), work.positions.size());
  } else if (task.attempt <= round_.spec().max_attempts) {
    reservations_.cover_repeat(task);
  } else {
    return;  // earlier rounds have used up its attempts
  }
  if (!pass_gate(task, work.terms)) return;

  if (claim.attempt == 0) reservations_.note_started({claim.job, claim.job + 1});
  launched_ = false;
  Verdict verdict;
  try {
    verdict = runner_.run(task, *this);
  } catch (...) {
    if (!launched_) recorder_.withdraw();
    throw;
  }
  if (verdict.state == State::kPending && verdict.reason == Reason::kNone) return set_aside(task);
  const bool is_repeat = work.terms.repeat_until_ns != 0;
  const bool as_usual = verdict.state == recorder_.usual() && !is_repeat;
  conclude(task, verdict, is_repeat);
  if (covered == 1 || !as_usual || !round_.table.info().ids_are_positions ||
      throttle_.limits_anything()) {
    return;
  }
  if (handler_ != nullptr && verdict.state == State::kSucceeded && !reservations_.has_rested()) {
    run_following_requests(task, claim.job, covered - 1);
  } else if (calls_ != nullptr && !backoff_.counts_streaks()) {
    const uint64_t more = run_following_calls(task, covered - 1);
    reservations_.note_started({claim.job + 1, claim.job + 1 + more});
  }
}

// False if the job must not start. It is then left for the next round.
bool JobLoop::pass_gate(const Task& task, const Terms& terms) {
  runner_.prepare(task, *this, [this] { return may_go_on(); });
  for (Duration wait; may_go_on() && (wait = throttle_.take_start_turn()) > 0s;) {
    nap(std::min<Duration>(wait, 100ms));
  }
  if (backoff_.take_turn() > 0s) {
    turned_back_ = round_.shape().ordered != 0;
    return false;
  }
  turned_back_ = !may_go_on() || throttle_.halted() || backoff_.halted() || !recorder_.begin(task);
  if (turned_back_) return false;
  // Last of all, since anything before it can take any time.
  turned_back_ = lease_is_over(round_.segment.news());
  if (turned_back_ ||
      (terms.repeat_until_ns != 0 &&
       latest_time_ns(round_.segment.header().clock_offset_ns) >= terms.repeat_until_ns)) {
    recorder_.withdraw();
    return false;
  }
  backoff_.note_start();
  last_output_.clear();
  return true;
}

// The same steps as run_claimed, for jobs that are already covered and follow without a break: no
// allocation and no system call. Returns how many it started.
uint64_t JobLoop::run_following_calls(Task task, uint64_t at_most) {
  const Answer usual = recorder_.usual() == State::kSucceeded ? Answer::kDone : Answer::kNo;
  const bool stored = !round_.table.info().counted;
  const bool shared = round_.is_shared();
  for (uint64_t started = 0;;) {
    if (started == at_most || signals::stopping() || backoff_.in_force() ||
        !dispatcher_.next_adjacent())
      return started;
    if (stored) round_.table.at(task.position + started + 1);  // see CallRunner::run
    if (!recorder_.begin_following()) [[unlikely]] {
      turned_back_ = true;
      return started;
    }
    if (shared && lease_is_over(round_.segment.news())) [[unlikely]] {
      recorder_.withdraw();
      turned_back_ = true;
      return started;
    }
    ++started;
    if (const Answer answer = calls_->run_following(); answer != usual) [[unlikely]] {
      conclude(task, verdict_of(answer), false);
      return started;
    }
    recorder_.finish_as_usual();
  }
}

// Claims the next job and passes the gate with it, or returns false.
bool JobLoop::begin_following() {
  if (signals::stopping() || backoff_.in_force() || !dispatcher_.next_adjacent()) return false;
  turned_back_ = !recorder_.begin_following() || lease_is_over(round_.segment.news());
  if (turned_back_) recorder_.withdraw();
  return !turned_back_;
}

// The same for a quick handler, for as long as its jobs succeed at once. `task` and `index` are
// those of the job before.
void JobLoop::run_following_requests(Task task, uint64_t index, uint64_t at_most) {
  constexpr uint64_t kMostAhead = 32;
  Range started{index + 1, index + 1};
  std::optional<Verdict> verdict = Verdict{State::kSucceeded};
  for (uint64_t place = 0, ahead = 0; started.size() < at_most && handler_->is_quick(); ++place) {
    ++task.position;
    ++task.id;
    if (place == ahead) {
      ahead = std::min({2 * ahead + 2, kMostAhead, at_most - started.size()});
      handler_->write_ahead(task, ahead, round_.table);
      place = 0;
    }
    if (!begin_following()) break;
    ++started.end;
    backoff_.note_start();
    last_output_.clear();
    verdict = handler_->try_following(place, task, *this);
    if (!verdict) break;
    conclude(task, *verdict, false);
    if (verdict->state != State::kSucceeded) break;
  }
  // Before any wait, in which what is reserved and not started would be released.
  reservations_.note_started(started);
  if (verdict) return;
  verdict = handler_->finish_following(task, *this);
  if (verdict->state == State::kPending && verdict->reason == Reason::kNone) return set_aside(task);
  conclude(task, *verdict, false);
}

void JobLoop::conclude(const Task& task, const Verdict& verdict, bool is_repeat) {
  const bool later = verdict.state == State::kPending;
  const bool doubt = verdict.state == State::kInDoubt;
  const bool repeatable = doubt && round_.spec().idempotent_for > 0s;
  // Only a success settles the doubt that a repeat began with.
  const bool leaves_doubt = is_repeat && !doubt && verdict.state != State::kSucceeded;
  const Reason left_as = later ? Reason::kRepeatDeferred : Reason::kRepeatRefused;
  const bool was_halted = backoff_.halted();
  if (later) backoff_.note_later(std::exchange(retry_after_, std::nullopt));
  backoff_.count_towards_streak(verdict, repeatable);
  recorder_.finish(leaves_doubt ? Verdict{State::kInDoubt, left_as, verdict.exit_code} : verdict);
  if (!later && backoff_.note_verdict()) wakeup_.wake(Wakeup::kWorkers);
  if (verdict.state == State::kSucceeded) return;

  if (!was_halted && backoff_.halted()) wakeup_.wake(Wakeup::kWorkers);
  if (later || repeatable) {
    turned_back_ = round_.shape().ordered != 0;  // so that it keeps its place
  } else if (doubt && task.attempt < round_.spec().attempts_allowed()) {
    dispatcher_.abandon();
  } else {
    count_failure();
  }
}

void JobLoop::set_aside(const Task& task) {
  reservations_.release_unbegun(task);
  output_.retract(task.id, task.attempt);
  // A job that was not read because we were told to abort says nothing against the next.
  if (!signals::aborted.load()) backoff_.note_never_began(last_output_);
  if (backoff_.halted()) wakeup_.wake(Wakeup::kWorkers);
  turned_back_ = round_.shape().ordered != 0;
}

void JobLoop::count_failure() {
  throttle_.count_failure();
  if (round_.spec().halt_after == 0 || round_.is_open()) return;
  // The job has outlived its round, and the next one was made without knowing of this failure.
  const auto later =
      Segment::open(round_.seats.header().gate.load(), round_.segment.header().seats_inode);
  if (later) ++later->news().failures;
}

// In these two, a failure of the journal must not cost the running job. The journal keeps the
// error, and throws it once the job has ended.
void JobLoop::launched() {
  launched_ = true;
  try {
    reservations_.sync_ahead();
  } catch (const std::exception&) {
    return;
  }
}

void JobLoop::running_long() {
  try {
    reservations_.rest();
  } catch (const Error&) {
    return;
  }
}

void JobLoop::print(const Task& task, std::string_view output) {
  constexpr size_t kKeptBytes = 2048;
  if (calls_ == nullptr) {  // a call always begins
    last_output_ += output.substr(output.size() - std::min(output.size(), kKeptBytes));
    last_output_.erase(0, last_output_.size() - std::min(last_output_.size(), kKeptBytes));
  }
  output_.append(recorder_.journal()->id(), task.id, task.attempt, output);
}

}  // namespace atmost
