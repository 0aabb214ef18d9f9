#include "daemon/batch/reconciler.h"

#include <algorithm>
#include <future>
#include <mutex>

#include "common/os/processors.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "config/keys/idempotency_key.h"
#include "daemon/batch/absence_check.h"
#include "daemon/batch/asker.h"
#include "daemon/batch/orphans.h"

namespace atmost {
namespace {

constexpr Duration kCommitFindingsEvery = 500ms;

struct Heard {
  uint64_t position = 0;
  std::string key;
  Decision::Seen job;
  Finding finding;
  bool has_newer_row = false;
};

// What the asking threads share. One lock guards it all, the rows too.
class Inquiry {
 public:
  Inquiry(Store& store, OpenBatch& batch, const RangeSet& ids)
      : batch_(batch),
        keys_(spec().name),
        positions_(batch.table.positions_of(ids)),
        orphans_(orphaned_attempts(store, batch.view)) {
    // A `reconcile` command vouches for its own "not-done".
    if (spec().reconcile.empty())
      absences_.emplace(store, batch, ids, [this] { return stopped(); });
  }

  void ask_until_done() {
    const std::unique_ptr<Asker> asker = make_asker(spec());
    while (ask_next(*asker)) {
    }
  }

  void stop() { stopped_.store(true); }
  Duration wait_left() const { return absences_ ? absences_->wait_left() : 0s; }

  // In input order.
  std::vector<Heard> take_heard() {
    const std::lock_guard lock(mutex_);
    std::sort(heard_.begin(), heard_.end(),
              [](const Heard& a, const Heard& b) { return a.position < b.position; });
    return std::exchange(heard_, {});
  }

 private:
  const JobSpec& spec() const { return batch_.view.record.spec; }
  bool stopped() const { return stopped_.load() || signals::stopping(); }

  bool ask_next(Asker& asker) {
    std::unique_lock lock(mutex_);
    while (!positions_.empty() && !stopped() && now() < next_turn_) {
      const Duration wait = std::min<Duration>(next_turn_ - now(), 100ms);
      lock.unlock();
      nap(wait);
      lock.lock();
    }
    if (positions_.empty() || stopped()) return false;
    next_turn_ = now() + spec().start_interval;
    const uint64_t position = positions_.at_rank(0);
    positions_.erase({position, position + 1});
    const Row& stored = batch_.table.at(position);
    const Status status = batch_.view.shown.at(stored.id);
    Heard heard{position, std::string(stored.key), {stored.id, status.attempt, status.state}};
    const SpareRecord& spare = batch_.view.record.spare;
    heard.has_newer_row = spare.ids.contains(stored.id) && !spare.newest_in_use.contains(stored.id);
    const std::vector<std::string> texts(stored.values.begin(), stored.values.end());
    const std::vector<std::string_view> values(texts.begin(), texts.end());
    const Row row{stored.id, stored.schema, heard.key, values};
    lock.unlock();
    heard.finding = ask(asker, row, status.attempt);
    lock.lock();
    heard_.push_back(std::move(heard));
    return true;
  }

  Finding ask(Asker& asker, const Row& row, uint32_t attempt) {
    // Asked any earlier, the world could say "not done" of an effect that is yet to come.
    const std::optional<Sharing>& sharing = batch_.view.record.sharing;
    if (const Holder* holder = sharing ? sharing->holder_of(row.id) : nullptr)
      return {.why_unclear = "it " + why_held(*holder)};
    if (const auto orphan = lingering_attempt(orphans_, RangeSet({row.id, row.id + 1}))) {
      return {.why_unclear = fmt::format("it has processes left ({})", pids_left_by(*orphan))};
    }
    try {
      const Question question{row, batch_.table.columns(row), attempt,
                              keys_.of(row.key, batch_.view.record.key_attempt(row.id))};
      return absences_ ? absences_->ask(asker, question) : asker.ask(question);
    } catch (const Error& error) {
      if (error.fault() != Fault::kRefused) throw;
      return {.why_unclear = error.what()};
    }
  }

  OpenBatch& batch_;
  IdempotencyKeys keys_;
  std::mutex mutex_;
  RangeSet positions_;
  std::vector<Attempt> orphans_;
  std::optional<AbsenceCheck> absences_;
  std::vector<Heard> heard_;
  Instant next_turn_;
  std::atomic<bool> stopped_{false};
};

class Settler {
 public:
  Settler(const JobSpec& spec, const ReconcileHooks& hooks, Reconciled& figures)
      : batch_(spec.name),
        witness_(spec.reconcile.empty() ? "[http.reconcile]" : "the reconcile command"),
        hooks_(hooks),
        figures_(figures) {}

  void settle(std::vector<Heard> heard) {
    for (const Finding::Kind kind : {Finding::Kind::kDone, Finding::Kind::kNotDone}) {
      std::vector<Heard*> group;
      for (Heard& each : heard) {
        if (each.finding.kind == kind) group.push_back(&each);
      }
      if (!group.empty()) commit(group);
    }
    for (const Heard& each : heard) hooks_.tell(each.key, count(each));
  }

 private:
  // One job that has moved on refuses the group, which is then halved until that job is alone.
  void commit(std::span<Heard*> group) {
    const bool done = group.front()->finding.kind == Finding::Kind::kDone;
    Decision decision{.kind = done ? Decision::Kind::kResolve : Decision::Kind::kRetry,
                      .batch = batch_,
                      .state = done ? std::optional(State::kSucceeded) : std::nullopt,
                      .reason = fmt::format("{} said {}", witness_, done ? "done" : "not-done"),
                      .reconciled = true};
    for (const Heard* each : group) decision.seen.push_back(each->job);
    try {
      // The service takes requests of bounded size.
      if (group.size() <= 1000) return hooks_.decide(decision);
    } catch (const Error& error) {
      if (error.fault() != Fault::kRefused) throw;
      if (group.size() == 1) {
        refused_.insert({group[0]->job.id, group[0]->job.id + 1});
        group[0]->finding = {.why_unclear = error.what()};
        return;
      }
    }
    commit(group.first(group.size() / 2));
    commit(group.subspan(group.size() / 2));
  }

  std::string count(const Heard& heard) {
    ++figures_.heard;
    const bool failed = heard.job.state == State::kFailed;
    if (heard.finding.kind == Finding::Kind::kUnclear) {
      const char* what = refused_.contains(heard.job.id) ? "left alone"
                         : failed                        ? "still failed"
                                                         : "still in doubt";
      return fmt::format("{}: {}", what, heard.finding.why_unclear);
    }
    --(failed ? figures_.left_failed : figures_.left_in_doubt);
    const bool done = heard.finding.kind == Finding::Kind::kDone;
    ++(done ? figures_.succeeded : figures_.pending);
    if (done) return "done, so it has succeeded";
    return fmt::format("not done, so it is pending again{}",
                       heard.has_newer_row ? ", with its newer row" : "");
  }

  std::string batch_;
  std::string_view witness_;
  const ReconcileHooks& hooks_;
  Reconciled& figures_;
  RangeSet refused_;
};

}  // namespace

Reconciled reconcile(Store& store, OpenBatch& batch, const RangeSet& ids,
                     const ReconcileHooks& hooks) {
  const BatchView& view = batch.view;
  const JobSpec& spec = view.record.spec;
  if (!view.damaged.empty()) fail_damaged(view.damaged.front());
  if (!can_be_asked(spec)) {
    refuse(
        "{} has no {}. Add one to its job file, and store that with {}; or check each job with the "
        "other side yourself, and tell `atmost resolve` or `atmost retry` what you found",
        printable(spec.name), spec.http ? "[http.reconcile]" : "`reconcile` command",
        view.record.served ? "`atmost submit`" : "`atmost run --limit 0`");
  }
  const RangeSet chosen = view.shown.select(ids, [](Status status) {
    return status.state == State::kInDoubt || status.state == State::kFailed;
  });
  const Counts counts = view.shown.counts(chosen);
  Reconciled figures{.asked = chosen.size(),
                     .left_in_doubt = counts[State::kInDoubt],
                     .left_failed = counts[State::kFailed]};
  Settler settler(spec, hooks, figures);
  Inquiry inquiry(store, batch, chosen);
  // Jobs that are running count towards max_parallel too.
  const uint64_t most = spec.max_parallel != 0 ? spec.max_parallel : usable_processors();
  const uint64_t free = most - std::min(most - 1, view.counts[State::kRunning]);
  std::vector<std::future<void>> threads;
  try {
    while (threads.size() < std::min(free, chosen.size())) {
      threads.push_back(std::async(std::launch::async, [&] { inquiry.ask_until_done(); }));
    }
    for (const std::future<void>& thread : threads) {
      while (thread.wait_for(kCommitFindingsEvery) != std::future_status::ready) {
        settler.settle(inquiry.take_heard());
        figures.wait_left = inquiry.wait_left();
        if (hooks.progress) hooks.progress(figures);
      }
    }
  } catch (...) {
    inquiry.stop();
    throw;
  }
  settler.settle(inquiry.take_heard());
  for (std::future<void>& thread : threads) thread.get();
  return figures;
}

}  // namespace atmost
