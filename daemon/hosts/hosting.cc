#include "daemon/hosts/hosting.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "daemon/batch/side_command.h"
#include "daemon/hosts/agent.h"
#include "daemon/hosts/snapshot.h"

namespace atmost {
namespace {

// Shows the whole batch, where BatchRun would show only this host's share.
class WholeBatchObserver final : public RunObserver {
 public:
  WholeBatchObserver(SharedCatalog& shared, std::string name, RunObserver& observer)
      : shared_(shared), name_(std::move(name)), observer_(observer) {}

  Duration interval() const override { return std::max<Duration>(observer_.interval(), 1s); }
  void clear() override { observer_.clear(); }

  void show(const StatusReport& /*of_the_share*/) override {
    if (now() - shown_at_ < interval() || shared_.link().is_away()) return;
    shown_at_ = now();
    const Link::Patience single_try(shared_.link(), 0s);
    try {
      if (std::optional<Snapshot> snapshot = read_snapshot(shared_.link(), name_))
        observer_.show(report_on(view_batch(shared_.mirror().dir(), std::move(snapshot->record))));
    } catch (const DatabaseAway&) {
      observer_.clear();
    }
  }

 private:
  SharedCatalog& shared_;
  std::string name_;
  RunObserver& observer_;
  Instant shown_at_ = now();
};

// Joins, and does so again whenever the database or a damaged share calls for it.
void host_batch(SharedCatalog& shared, const std::string& name, std::optional<uint64_t> limit,
                const std::function<void(Agent&)>& work) {
  shared.link().patience = Duration::max();
  for (std::optional<int64_t> disowned = 0; disowned && !signals::stopping();) {
    std::optional<Agent> agent;
    try {
      std::optional<Membership> membership = join_batch(shared, name, *disowned);
      if (!membership) return;
      agent.emplace(shared, name, std::move(*membership), limit);
    } catch (const DatabaseAway&) {
      if (signals::stopping()) return;
      throw;
    }
    try {
      work(*agent);
    } catch (const DamageError& error) {
      fail("{}. Run the batch here again: what this host held is then settled or put in doubt",
           std::string_view(error.what()).substr(0, std::string_view(error.what()).find(';')));
    } catch (const Error&) {
      agent->leave();
      throw;
    }
    agent->leave();
    if (const std::optional<BatchView> finished = agent->take_finish())
      run_on_finish(finished->record.spec, report_on(*finished));
    disowned = agent->must_rejoin();
    limit = agent->limit_left();
  }
}

}  // namespace

void run_shared(SharedCatalog& shared, const std::string& name, BatchRun::Options options,
                RunObserver& observer) {
  WholeBatchObserver whole(shared, name, observer);
  host_batch(shared, name, std::exchange(options.limit, std::nullopt), [&](Agent& agent) {
    options.tick = [&](RoundPlan& plan, bool leaving) { return agent.tick(plan, leaving); };
    BatchRun(agent.share(), name, options, whole).go();
  });
}

void serve_shared(SharedCatalog& shared, const std::string& name) {
  host_batch(shared, name, std::nullopt, [&](Agent& agent) {
    const Wakeup& wakeup = agent.share().wakeup();
    while (!signals::stopping()) {
      const uint32_t ticket = wakeup.ticket(Wakeup::kCoordinators);
      const Instant began = now();
      RoundPlan plan{.workers = wakeup.enlisted_workers(), .offered = true};
      const std::optional<Tick> tick = agent.tick(plan, /*leaving=*/false);
      if (tick && tick->done) return;
      nap(std::min<Duration>(now() - began, 20ms));
      wakeup.sleep(Wakeup::kCoordinators, ticket, tick ? tick->next_in : 5ms);
    }
  });
}

}  // namespace atmost
