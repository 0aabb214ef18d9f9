#include "daemon/batch/decisions.h"

#include <algorithm>

#include "common/os/lock_wait.h"
#include "common/text.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/batch/orphans.h"
#include "daemon/batch/spare_rows.h"

namespace atmost {
namespace {

class Deciding {
 public:
  Deciding(Store& store, const Decision& decision, uint32_t uid)
      : store_(store), decision_(decision), uid_(uid), batch_(store, decision.batch) {}

  std::string run() {
    // Before the gate is shut: the keys may take a while to find, or be wrong.
    ids_ = decision_.keys.empty() ? RangeSet() : ids_of_keys(table(), decision_.keys);
    return batch_.change([&] {
      batch_.shut_and_look();
      choose_seen();
      switch (decision_.kind) {
        case Decision::Kind::kCancel:
          return cancel();
        case Decision::Kind::kRetry:
          return retry();
        case Decision::Kind::kResolve:
          return resolve();
        default:
          return set_paused(decision_.kind == Decision::Kind::kPause);
      }
    });
  }

 private:
  BatchView& view() { return batch_.view(); }

  JobTable& table() {
    if (!table_) {
      table_.emplace(
          JobTable::open(batch_.dir().rows(store_.record_of(decision_.batch).rows_serial)));
    }
    return *table_;
  }

  std::string key_of(uint64_t id) { return printable(table().with_id(id).key); }

  std::string commit(const std::string& action, const std::string& detail, const RangeSet& ids) {
    batch_.commit({{wall_time_ns(), uid_, decision_.reconciled ? "reconcile" : action,
                    decision_.reason, detail, ids}});
    return fmt::format("{}: {}", printable(decision_.batch), detail);
  }

  bool names_jobs() const { return !decision_.keys.empty() || !decision_.seen.empty(); }

  void choose_seen() {
    for (const auto [id, attempt, state] : decision_.seen) {
      if (id >= view().shown.size()) refuse("there is no such job");
      const Status status = view().shown.at(id);
      if (status.state != state || status.attempt != attempt) {
        refuse("\"{}\" has moved on, or was decided by someone else, meanwhile", key_of(id));
      }
      ids_.insert({id, id + 1});
    }
  }

  // Refuses unless `qualifies` holds for every chosen job.
  void require(const std::function<bool(Status)>& qualifies, std::string_view rule) {
    const RangeSet others = view().shown.select(ids_, std::not_fn(qualifies));
    if (others.empty()) return;
    const uint64_t id = others.at_rank(0);
    refuse("\"{}\" is {}; {}", key_of(id), name_of(view().shown.at(id).state), rule);
  }

  // A silent host may yet run what it holds.
  void require_not_held() {
    if (!view().record.sharing) return;
    for (const Holder& holder : view().record.sharing->holders) {
      for (const Range range : holder.jobs) {
        const std::optional<Range> chosen = ids_.from(range.begin);
        if (!chosen || chosen->begin >= range.end) continue;
        refuse("\"{}\" {}", key_of(chosen->begin), why_held(holder));
      }
    }
  }

  std::string set_paused(bool paused) {
    view().record.paused = paused;
    const uint64_t running = view().counts[State::kRunning];
    if (!paused) {
      batch_.lift_halt();
      return commit("resume", "resumed", {});
    }
    return commit("pause",
                  running == 0 ? "paused" : fmt::format("paused, with {} still running", running),
                  {});
  }

  std::string retry() {
    if (decision_.state && decision_.seen.empty()) {
      if (*decision_.state == State::kPending || *decision_.state == State::kRunning) {
        refuse("a {} job cannot be retried", name_of(*decision_.state));
      }
      ids_ = view().shown.in_state(*decision_.state);
    }
    require(
        [](Status status) {
          return status.state != State::kPending && status.state != State::kRunning;
        },
        "only a job that has ended, or was cancelled, can be retried");
    require_not_held();
    if (const std::optional<Attempt> attempt =
            lingering_attempt(orphaned_attempts(store_, view()), ids_)) {
      refuse("\"{}\" still has processes ({}); retry it once they are gone",
             key_of(attempt->outcome.ids.begin), pids_left_by(*attempt));
    }
    require_rows();
    const RangeSet renewed =
        prepare_rows_for_retry(batch_.dir(), view().record, view().shown, ids_);
    const uint64_t succeeded = view().shown.counts(ids_)[State::kSucceeded];
    remember_retry();
    view().record.ledger.update(ids_, [](Status status) {
      return Status{State::kPending, Reason::kNone, status.attempt + (status.unstarted() ? 0 : 1)};
    });
    std::string detail = fmt::format("{} made pending", ids_.size());
    if (decision_.new_idempotency_key) detail += ", with a new idempotency key";
    if (!renewed.empty()) {
      detail += fmt::format("; {} with a newer row than at the last start, such as \"{}\"",
                            renewed.size(), key_of(renewed.at_rank(0)));
    }
    std::string message = commit("retry", detail, ids_);
    if (succeeded > 0) {
      message += fmt::format(
          "; {} had succeeded, and will run a second time (`cancel` with the key takes that back)",
          succeeded);
    }
    if (view().record.halt != Halt::kNone)
      message += "; the batch is halted until `run`, `submit` or `resume`";
    return message;
  }

  void remember_retry() {
    BatchRecord& record = view().record;
    std::map<Status, RangeSet> by_status;
    view().shown.visit(ids_, [&](Range range, Status status) { by_status[status].insert(range); });
    record.before_retry.grow_to(record.ledger.size());
    for (const auto& entry : by_status) {
      const Status was = entry.first;
      // A job that is known not to have happened has nothing to go back to.
      record.before_retry.update(entry.second,
                                 [&](Status) { return decision_.reconciled ? Status{} : was; });
      if (!decision_.new_idempotency_key || !was.ever_started()) continue;
      for (const Range range : entry.second)
        record.new_keys[was.attempt + (was.unstarted() ? 0 : 1)].insert(range);
    }
    RepeatRecord& repeats = record.repeats;
    for (const Range range : ids_) {
      repeats.stopped.erase(range);
      const auto first = repeats.jobs.lower_bound(range.begin);
      const auto last = repeats.jobs.lower_bound(range.end);
      for (auto job = first; job != last; ++job) job->second.doubts = 0;
      if (!decision_.new_idempotency_key) continue;
      repeats.jobs.erase(first, last);
      repeats.ageless.erase(range);
    }
  }

  // `prune` leaves a job its key and no values.
  void require_rows() {
    const auto& schemas = table().info().schemas;
    if (std::none_of(schemas.begin(), schemas.end(),
                     [](const auto& names) { return names.empty(); }))
      return;
    for (const Range range : table().positions_of(ids_)) {
      for (uint64_t position = range.begin; position < range.end; ++position) {
        const Row& row = table().at(position);
        if (!row.values.empty()) continue;
        refuse("the row of \"{}\" has been pruned; submit the input again first",
               printable(row.key));
      }
    }
  }

  std::string resolve() {
    const State state = decision_.state.value_or(State::kInDoubt);
    if (state != State::kSucceeded && state != State::kFailed)
      refuse("--as takes succeeded or failed");
    require(
        [&](Status status) {
          return status.state == State::kInDoubt ||
                 (decision_.reconciled && status.state == State::kFailed);
        },
        "only a job in doubt can be resolved");
    if (state != State::kSucceeded) require_not_held();
    view().record.ledger.update(ids_, [&](Status status) {
      return Status{state, Reason::kNone, status.attempt};
    });
    return commit("resolve", fmt::format("{} settled as {}", ids_.size(), name_of(state)), ids_);
  }

  std::string cancel() {
    if (!names_jobs()) ids_ = view().shown.all();
    const Counts before = view().shown.counts(ids_);
    const RangeSet touched = cancel_unstarted(view(), ids_);
    const uint64_t repeats = view().due.size();
    view().refresh();
    const uint64_t cancelled =
        view().shown.counts(ids_)[State::kCancelled] - before[State::kCancelled];
    std::string detail = fmt::format("{} cancelled", cancelled);
    if (cancelled < before[State::kPending]) {
      detail += fmt::format(", {} back to what they were before their retry",
                            before[State::kPending] - cancelled);
    }
    if (repeats > view().due.size()) {
      detail += fmt::format(", {} left in doubt and not repeated", repeats - view().due.size());
    }
    if (before[State::kRunning] > 0) {
      detail +=
          fmt::format(", {} {}", before[State::kRunning],
                      decision_.kill ? "running to be killed" : "left running (--kill ends them)");
    }
    const uint64_t ended = before.total() - before.unfinished();
    if (ended > 0 && names_jobs()) detail += fmt::format(", {} had already ended", ended);
    std::string message = commit("cancel", detail, touched);
    if (!decision_.kill) return message;
    const bool was_halted = view().record.halt != Halt::kNone;
    if (!kill_running())
      message += "; some could not be killed, or their worker has not said so yet";
    if (!was_halted) batch_.lift_halt();  // these doubts are no streak
    return message;
  }

  // The gate stays shut meanwhile, so that a handler which is killed has no other job in hand.
  bool kill_running() {
    if (store_.shared() != nullptr) return store_.shared()->kill(decision_.batch, ids_);
    if (view().record.spec.action == Action::kCall)
      return view().shown.counts(ids_)[State::kRunning] == 0;
    std::vector<ProcessGroup> groups;
    WaitTimer timer;
    for (const Instant deadline = now() + 5s; now() < deadline; nap(2ms)) {
      timer.waiting_for("the killed jobs to end, and for their workers to say so");
      bool running = false;
      for (const RunningJob& job : batch_.look().running()) {
        if (!ids_.contains(job.id)) continue;
        running = true;
        groups.push_back(job.group);
      }
      std::erase_if(groups, std::not_fn(group_alive));
      for (const ProcessGroup& group : groups) kill_members(group);
      if (!running && groups.empty()) return true;
    }
    return false;
  }

  Store& store_;
  const Decision& decision_;
  uint32_t uid_;
  LockedBatch batch_;
  std::optional<JobTable> table_;
  RangeSet ids_;
};

}  // namespace

std::string decide(Store& store, const Decision& decision, uint32_t uid) {
  store.record_of(decision.batch);
  const SharedRecord::Hold hold = store.hold(decision.batch);
  return Deciding(store, decision, uid).run();
}

std::string why_held(const Holder& holder) {
  return fmt::format(
      "is held by host {} ({}), which may yet run it; start atmost there again, or, once that "
      "machine is off for good, say so with `atmost hosts --dead`",
      holder.id, printable(holder.name));
}

RangeSet ids_of_keys(JobTable& table, const std::vector<std::string>& keys) {
  const std::vector<std::optional<uint64_t>> positions = table.find_keys(keys);
  RangeSet ids;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (!positions[i]) {
      refuse("{} has no job with the key \"{}\"; `atmost jobs {}` lists them",
             printable(table.spec().name), printable(keys[i]), shell_word(table.spec().name));
    }
    const uint64_t id = table.id_at(*positions[i]);
    ids.insert({id, id + 1});
  }
  return ids;
}

}  // namespace atmost
