#include "daemon/batch/decisions.h"

#include <algorithm>

#include "common/text.h"
#include "daemon/batch/locked_batch.h"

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

  // Refuses unless `qualifies` holds for every chosen job.
  void require(const std::function<bool(Status)>& qualifies, std::string_view rule) {
    if (decision_.reconciled) {
      const auto [id, attempt] = *decision_.reconciled;
      if (id >= view().shown.size()) refuse("there is no such job");
      const Status status = view().shown.at(id);
      if (status.state != State::kInDoubt || status.attempt != attempt) {
        refuse("\"{}\" was decided by someone else meanwhile", key_of(id));
      }
      ids_ = RangeSet({id, id + 1});
    }
    const RangeSet others = view().shown.select(ids_, std::not_fn(qualifies));
    if (others.empty()) return;
    const uint64_t id = others.at_rank(0);
    refuse("\"{}\" is {}; {}", key_of(id), name_of(view().shown.at(id).state), rule);
  }

  std::string set_paused(bool paused) {
    view().record.paused = paused;
    const uint64_t running = view().counts[State::kRunning];
    if (!paused) return commit("resume", "resumed", {});
    return commit("pause",
                  running == 0 ? "paused" : fmt::format("paused, with {} still running", running),
                  {});
  }

  std::string retry() {
    if (decision_.state) {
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
    if (const std::optional<Attempt> attempt = lingering_attempt(store_, view(), ids_)) {
      refuse("\"{}\" still has processes in group {}; retry it once they are gone",
             key_of(attempt->outcome.ids.begin), attempt->outcome.group.leader);
    }
    require_rows();
    view().record.ledger.update(ids_, [](Status status) {
      return Status{State::kPending, Reason::kNone, status.attempt + (status.unstarted() ? 0 : 1)};
    });
    return commit("retry", fmt::format("{} made pending", ids_.size()), ids_);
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
    require([](Status status) { return status.state == State::kInDoubt; },
            "only a job in doubt can be resolved");
    view().record.ledger.update(ids_, [&](Status status) {
      return Status{state, Reason::kNone, status.attempt};
    });
    return commit("resolve", fmt::format("{} settled as {}", ids_.size(), name_of(state)), ids_);
  }

  std::string cancel() {
    if (decision_.keys.empty()) ids_ = view().shown.all();
    const Counts before = view().shown.counts(ids_);
    const RangeSet touched = cancel_unstarted(view(), ids_);
    std::string detail = fmt::format("{} cancelled", before[State::kPending]);
    if (before[State::kRunning] > 0) {
      detail +=
          fmt::format(", {} {}", before[State::kRunning],
                      decision_.kill ? "running to be killed" : "left running (--kill ends them)");
    }
    const uint64_t ended = before.total() - before.unfinished();
    if (ended > 0 && !decision_.keys.empty())
      detail += fmt::format(", {} had already ended", ended);
    std::string message = commit("cancel", detail, touched);
    if (decision_.kill && !kill_running()) {
      message += "; some could not be killed, or their worker has not said so yet";
    }
    return message;
  }

  // The gate stays shut meanwhile, so that a handler which is killed has no other job in hand.
  bool kill_running() {
    if (view().record.spec.action == Action::kCall)
      return view().shown.counts(ids_)[State::kRunning] == 0;
    std::vector<ProcessGroup> groups;
    for (const Instant deadline = now() + 5s; now() < deadline; nap(2ms)) {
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
  return Deciding(store, decision, uid).run();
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

std::optional<Attempt> lingering_attempt(Store& store, const BatchView& view, const RangeSet& ids) {
  std::vector<Attempt> attempts = store.catalog().orphaned_attempts(view.record.name);
  for (const Attempt& attempt : view.recent_attempts()) attempts.push_back(attempt);
  const Instant deadline = now() + 3s;
  for (const Attempt& attempt : attempts) {
    const Outcome& outcome = attempt.outcome;
    if (outcome.group.leader == 0 || !ids.contains(outcome.ids.begin)) continue;
    for (; group_alive(outcome.group); nap(5ms)) {
      if (now() > deadline) return attempt;
    }
  }
  return std::nullopt;
}

}  // namespace atmost
