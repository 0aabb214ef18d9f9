#include "daemon/hosts/agent.h"

#include <algorithm>

#include "common/log.h"
#include "common/os/boot_clock.h"
#include "common/text.h"
#include "daemon/batch/halts.h"
#include "daemon/batch/orphans.h"
#include "daemon/hosts/offer.h"
#include "daemon/hosts/share.h"
#include "daemon/hosts/snapshot.h"

namespace atmost {
namespace {

// With a look at the progress each second, that stays under ten transactions a second.
constexpr Duration kPerStatement = 125ms;
constexpr Duration kReportEvery = 250ms;
constexpr Duration kHeartbeat = 500ms;
constexpr Duration kUnservedFor = 3s;

uint64_t count_among(const RangeSet& some, const RangeSet& ids) {
  uint64_t count = 0;
  for (const Range range : some) count += ids.rank_of(range.end) - ids.rank_of(range.begin);
  return count;
}

bool was_deferred(Status status) {
  return status.state == State::kPending && status.reason == Reason::kLater;
}

}  // namespace

Agent::Agent(SharedCatalog& shared, std::string name, Membership membership,
             std::optional<uint64_t> limit)
    : shared_(shared),
      name_(std::move(name)),
      member_(std::move(membership)),
      coordinator_(member_.share, name_),
      limit_(limit) {
  fetch_terms();
  if (limit_) *limit_ -= std::min(*limit_, member_.held.ids().size());
}

void Agent::fetch_terms() {
  const BatchRecord record = shared_.load_with_rows(name_);
  const std::string rows = shared_.mirror().dir().batch_named(name_).rows(record.rows_serial);
  LockedBatch batch(share(), name_);
  batch.shut_and_look();
  adopt_terms(batch, record, rows);
  install_grants(batch.view(), member_.held);
  if (!has_reply_) batch.lift_halt(/*heed_retry_after=*/true);
  batch.commit();
  terms_ = terms_of(record, StoredRows::in_file(rows));
  max_parallel_ = record.spec.max_parallel;
  scope_.clear();  // until start_round() has set the seats again
}

bool Agent::gives_back() const {
  return leaving_ || now() < held_off_until_ ||
         (has_reply_ && (last_.give_back || last_.seats == 0));
}

bool Agent::wants_work() const { return !leaving_ && now() >= held_off_until_ && limit_ != 0; }

uint32_t Agent::usable_workers() const {
  return has_reply_ && last_.seats > 0 ? std::min(last_.seats, plan_.workers) : plan_.workers;
}

std::optional<Tick> Agent::tick(RoundPlan& plan, bool leaving) {
  leaving_ |= leaving;
  plan.scope = &scope_;
  plan.allowance = &allowance_;
  plan_ = plan;
  if (leaving_ || must_rejoin_) scope_.clear();
  std::optional<Tick> tick = coordinator_.tick(plan_);
  if (!tick) return std::nullopt;
  watch(tick->view);
  if (!must_rejoin_ && !has_left_ && now() >= next_exchange()) {
    exchange();
    tick->next_in = 0s;  // for a view with the grant in it
  }
  tick->done = is_done();
  if (!has_left_)
    tick->next_in =
        std::clamp<Duration>(next_exchange() - now(), 0s, std::min(tick->next_in, kPerStatement));
  return tick;
}

bool Agent::is_done() const {
  if (must_rejoin_) return true;
  if (!has_reply_ || member_.reporter.has_request() || !member_.held.empty()) return false;
  return limit_ == 0 || (!last_.busy && (last_.finished || last_.halted));
}

void Agent::watch(const BatchView& view) {
  const RangeSet& held = member_.held.ids();
  const Counts counts = view.shown.counts(held);
  active_ = counts.unfinished() + count_among(view.due, held);
  has_halted_ = view.record.halt != Halt::kNone;
  if (active_ == 0) appetite_.note_dry();

  // A service may have no worker for the batch's queue or function, or none to spare.
  const bool served = !view.journals.empty() || view.slowdown != Slowdown::kNone;
  if (served) shyness_ = 2s;
  if (served || !plan_.offered || counts[State::kPending] < held.size() || held.empty())
    served_at_ = now();
  if (now() - served_at_ < kUnservedFor + view.record.spec.start_interval) return;
  served_at_ = now();
  shyness_ = std::min<Duration>(2 * shyness_, 30s);
  held_off_until_ = now() + shyness_;
}

Instant Agent::next_exchange() const {
  const bool holds = !member_.held.empty();
  const uint64_t workers = usable_workers();
  const bool hungry = wants_work() && !gives_back() &&
                      2 * active_ < workers + appetite_.jobs_to_hold(usable_workers());
  const bool urgent = !has_reply_ || has_halted_ || last_.recalls != recalls_done_ ||
                      last_.terms != terms_ || (holds && active_ == 0) ||
                      (leaving_ && !asked_to_leave_) || (hungry && now() - granted_at_ < 3s);
  if (urgent) return not_before_;
  const Duration pause = holds ? kReportEvery : kHeartbeat;
  return std::max(not_before_, exchanged_at_ + std::min(pause, last_.host_timeout / 5));
}

void Agent::exchange() {
  Link& link = shared_.link();
  const uint64_t statements = link.statements();
  if (!member_.reporter.has_request()) member_.reporter.prepare(compose());
  // From before the request, which the database cannot have heard any earlier.
  const Allowance asked_at{0, boot_time_ns(), wall_time_ns()};
  exchanged_at_ = now();
  std::optional<GrantReply> reply = member_.reporter.send();
  // Whatever follows can be left for the next exchange, and must not keep the workers waiting.
  const Link::Patience single_try(link, 0s);
  try {
    if (reply) heed(std::move(*reply), asked_at);
  } catch (const DatabaseAway&) {
    // It has been said.
  }
  not_before_ =
      reply ? exchanged_at_ + kPerStatement * static_cast<int>(link.statements() - statements)
            : now() + kReportEvery;
}

// What has ended for good here, and what another host may run as well as this one.
RangeSet Agent::jobs_to_let_go(const BatchView& view, bool all_unstarted) {
  const RangeSet& held = member_.held.ids();
  RangeSet ids = view.shown.select(held, [&](Status status) {
    if (status.state != State::kPending) return status.state != State::kRunning;
    return all_unstarted || (was_deferred(status) && max_parallel_ != 1);
  });
  if (!all_unstarted) {
    for (const Range range : view.due) ids.erase(range);
  }
  // Only this host can see that a job has left a process behind, which may yet have its effect.
  if (view.shown.counts(ids)[State::kSucceeded] < ids.size()) {
    for (const Range range : jobs_with_processes(orphaned_attempts(share(), view), ids))
      ids.erase(range);
  }
  return ids;
}

GrantRequest Agent::compose() {
  LockedBatch batch(share(), name_);
  BatchView& view = batch.look();
  const RangeSet& held = member_.held.ids();
  const uint64_t unstarted = view.shown.counts(held)[State::kPending];
  const bool recalled = has_reply_ && last_.recalls != recalls_done_;
  const bool all = gives_back() || recalled || view.record.halt != Halt::kNone ||
                   unstarted > 4 * appetite_.jobs_to_hold(usable_workers());
  RangeSet ids = jobs_to_let_go(view, all);
  // A round may still offer a job that is pending, or repeat one that is in doubt.
  if (const Counts going = view.shown.counts(ids);
      all || going[State::kPending] + going[State::kInDoubt] > 0) {
    ids = jobs_to_let_go(batch.shut_and_look(), all);
  }

  GrantRequest report{.slowdown = view.slowdown, .terms = terms_, .leaves = leaving_};
  Handover& handover = report.handover;
  handover.add_from(share(), view, member_.held, ids, News::Kind::kReport);
  member_.held.remove(ids);
  for (const Range range : ids) scope_.erase(range);
  if (limit_) *limit_ += handover.unstarted;
  appetite_.note_ended(ids.size() - handover.unstarted);
  if (view.slowdown != Slowdown::kNone)
    report.wait = std::max(Duration(view.waiting_until_ns - wall_time_ns()), Duration(0));
  if (view.record.halt != Halt::kNone) {
    handover.news.halt = view.record.halt;
    handover.news.halt_cause = view.record.halt_cause;
    handover.events.push_back(event_now("halt", why_halted(view)));
    scope_.clear();
    batch.lift_halt();  // the database keeps it from here on
    batch.commit();
  }
  if (batch.open_token() == 0 && !scope_.empty() && !all) batch.open_round(plan_);

  const Counts counts = view.shown.counts(held);
  const uint64_t to_hold = view.slowdown != Slowdown::kNone
                               ? usable_workers()
                               : appetite_.jobs_to_hold(usable_workers());
  if (recalled) recalls_done_ = last_.recalls;
  report.still_held = member_.held;
  report.recalls = recalls_done_;
  report.workers =
      wants_work() || (limit_ == 0 && !held.empty() && !gives_back()) ? plan_.workers : 0;
  // Seats that a round has are in use, since a job may start in each at any moment.
  report.seats_used = std::max(static_cast<uint32_t>(counts[State::kRunning]),
                               scope_.empty() ? 0 : view.record.spec.max_parallel);
  report.jobs_per_second = appetite_.jobs_per_second();
  report.jobs_wanted =
      std::min(to_hold - std::min(to_hold, counts.unfinished()), limit_.value_or(to_hold));
  reported_wait_ = report.wait;
  reported_slowdown_ = report.slowdown != Slowdown::kNone;
  asked_to_leave_ = leaving_;
  return report;
}

void Agent::heed(GrantReply reply, const Allowance& asked_at) {
  if (reply.kind != GrantReply::Kind::kOk) {
    must_rejoin_ = reply.kind == GrantReply::Kind::kSuperseded ? member_.reporter.host().id : 0;
    scope_.clear();
    LockedBatch(share(), name_).shut_gate();
    return;
  }
  const Grants granted = std::exchange(reply.granted, {});
  last_ = std::move(reply);
  has_reply_ = true;
  was_vouched_for_ |= !last_.unconfirmed;
  member_.held.add(granted.pieces());
  has_left_ = asked_to_leave_ && member_.held.empty();
  if (limit_) *limit_ -= std::min(*limit_, granted.ids().size());
  if (!granted.empty() || last_.terms != terms_) granted_at_ = now();
  if (!granted.empty()) appetite_.note_grant();
  const int64_t lease_ns = last_.host_timeout.count() / 5 * 4;
  allowance_.lease_boot_ns = asked_at.lease_boot_ns + lease_ns;
  allowance_.lease_wall_ns = asked_at.lease_wall_ns + lease_ns;
  shared_.link().set_answer_time(std::clamp<Duration>(last_.host_timeout / 2, 2s, 10s));
  // Another host was told to wait for longer than this one.
  if (last_.wait > reported_wait_ + kHeartbeat && last_.is_prober)
    held_off_until_ = now() + last_.wait;

  start_round(granted);
  drop_reported_output(share().dir().batch_named(name_), member_.held.ids());
  if (last_.terms != terms_ && !leaving_) {
    fetch_terms();
    start_round({});
  }
  if (last_.wants_fold) {
    granted_at_ = now();
    if (std::optional<BatchView> finished = shared_.fold(name_)) {
      finish_ = std::move(finished);
      last_.finished = true;
    }
  }
  say_why_it_waits();
}

void Agent::start_round(const Grants& granted) {
  LockedBatch batch(share(), name_);
  // A decision that was made while this host was away may have settled or cancelled what it holds.
  const bool may_start = !gives_back() && was_vouched_for_ && last_.recalls == recalls_done_;
  const RangeSet scope = may_start ? member_.held.ids() : RangeSet();
  const bool widens = scope != scope_;
  BatchView& view = batch.look();
  const bool resized =
      max_parallel_ != 0 && !scope.empty() && view.record.spec.max_parallel != last_.seats;
  if (widens || resized || !granted.empty()) batch.shut_and_look();
  scope_ = scope;
  if (resized) view.record.spec.max_parallel = last_.seats;
  // Another host probes for all, and the database keeps the time to wait until.
  if (std::exchange(reported_slowdown_, false) && !last_.is_prober)
    batch.seats().header().clear_backoff();
  if (install_grants(view, granted) || resized) batch.commit();

  const uint64_t reported =
      view.counts.failures() - view.shown.counts(member_.held.ids()).failures();
  allowance_.other_failures = static_cast<int64_t>(last_.failures) - static_cast<int64_t>(reported);
  for (const RunningJob& job : view.running()) {
    if (last_.to_kill.contains(job.id) && view.record.spec.action != Action::kCall &&
        group_alive(job.group)) {
      kill_members(job.group);
    }
  }
  if (batch.open_token() != 0) return renew_round(batch);
  batch.open_round(plan_);
}

void Agent::renew_round(LockedBatch& batch) {
  const auto segment = Segment::open(batch.open_token(), batch.seats().file().status().st_ino);
  if (!segment) return;
  SegmentNews& news = segment->news();
  const bool was_over = news.lease_boot_ns.exchange(allowance_.lease_boot_ns) <= boot_time_ns();
  const bool was_past = news.lease_wall_ns.exchange(allowance_.lease_wall_ns) <= wall_time_ns();
  if (news.failures.load() < last_.failures) news.failures.store(last_.failures);
  if (was_over || was_past) share().wakeup().wake(Wakeup::kWorkers);
}

void Agent::say_why_it_waits() {
  const std::string reason = last_.paused ? "paused" : last_.unconfirmed ? "unconfirmed" : "";
  if (reason.empty()) said_.clear();
  // The other hosts usually confirm within a moment.
  if (reason == said_ || (!last_.paused && now() - granted_at_ < 2s)) return;
  std::string text = fmt::format("{} is paused; waiting for `atmost resume`", printable(name_));
  if (!last_.paused) {
    // This host may be a witness for a batch that nothing is running here now.
    const SqlRows others = shared_.link().ask(
        "SELECT b.name FROM atmost.shares s JOIN atmost.batches b ON b.id = s.batch "
        "WHERE s.awaited AND s.host = $1",
        {member_.reporter.host().id});
    for (int row = 0; row < others.size(); ++row)
      bear_witness(shared_, std::string(others.bytes("name", row)));
    text = why_nothing_is_granted(shared_.link());
  }
  said_ = reason;
  if (!text.empty()) log::info("{}", text);
}

void Agent::leave() {
  if (must_rejoin_) return;
  leaving_ = true;
  scope_.clear();
  shared_.link().set_answer_time(2s);
  bool told = has_left_;
  for (const Instant deadline = now() + 4s; !told && !must_rejoin_ && now() < deadline;) {
    const bool is_fresh = !member_.reporter.has_request();
    exchange();
    const bool answered = !member_.reporter.has_request();
    told = has_left_ || (answered && is_fresh && last_.give_back && scope_.empty());
    if (!answered) nap(kReportEvery);
  }
  if (told) return;
  log::warn(
      "the database has not heard how this host's last jobs of {} stand; they will show as "
      "in doubt until atmost runs here again",
      printable(name_));
}

}  // namespace atmost
