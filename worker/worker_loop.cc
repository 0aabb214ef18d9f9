#include "worker/worker_loop.h"

#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "worker/job_loop.h"
#include "worker/offers.h"
#include "worker/runners/command_runner.h"
#include "worker/runners/handler_runner.h"
#include "worker/runners/http_runner.h"
#include "worker/seat_finder.h"

namespace atmost {
namespace {

class WorkerLoop {
 public:
  explicit WorkerLoop(const WorkerOptions& options)
      : options_(options),
        wakeup_(options.dir.wakeup_file()),
        wake_on_signal_(wakeup_.word(Wakeup::kWorkers)),
        offers_(options) {
    if (options.batch_id.empty()) wakeup_.enlist_worker();
  }

  void run() {
    for (;;) {
      const uint32_t ticket = wakeup_.ticket(Wakeup::kWorkers);
      if (signals::stopping() || has_done_its_part_) return;
      if (serve_one()) continue;
      if (!awaits_grant()) {
        runners_.clear();
        if (options_.until_idle) return;
      }
      wakeup_.sleep(Wakeup::kWorkers, ticket, offers_.patience());
    }
  }

 private:
  // A handler may be slow to start, so a worker that takes turns keeps a few alive.
  static constexpr size_t kKeptRunners = 8;

  struct KeptRunner {
    JobSpec spec;
    std::unique_ptr<Runner> runner;
  };

  // A shared batch comes in many short rounds, which must not each cost the start of a handler.
  bool awaits_grant() const { return now() < awaits_grant_until_; }

  bool serve_one() {
    const std::vector<Offers::Offer> offers = offers_.list();
    std::erase_if(runners_, [&](const auto& kept) {
      return !offers_.is_known(kept.first) && !awaits_grant();
    });
    for (const Offers::Offer& offer : offers) {
      try {
        if (serve(offer.id)) return true;
      } catch (const Error& error) {
        runners_.erase(offer.id);
        offers_.handle_failure(offer.id, error);
      }
    }
    return false;
  }

  bool serve(const std::string& id) {
    std::unique_ptr<Round> round = offers_.open(id);
    if (!round) return false;
    const std::optional<uint32_t> seat = take_seat(*round, last_seat_);
    if (!seat) {
      offers_.pass_over(id, 20ms);
      return false;
    }
    last_seat_ = seat;
    offers_.note_serving(id);
    const std::optional<uint32_t> journal_before = round->seats.slot(*seat).serial();
    const auto wanted = [&](Duration idle) { return offers_.wanted_elsewhere(*round, idle); };
    const JobLoop::End end =
        JobLoop(*round, *seat, runner_for(id, round->spec()), wakeup_, wanted).work();
    const bool was_full = round->seats.all_taken_by_others(round->shape().seats, seat);
    if (end == JobLoop::End::kExhausted) offers_.pass_over_round(id, round->token());
    if (round->is_shared()) awaits_grant_until_ = now() + 5s;
    has_done_its_part_ = options_.one_of_many && end == JobLoop::End::kExhausted &&
                         round->spec().action != Action::kHandler && !round->is_shared() &&
                         round->seats.slot(*seat).serial() != journal_before;
    round.reset();
    wakeup_.wake(Wakeup::kCoordinators);
    if (was_full && end == JobLoop::End::kLeft) wakeup_.wake(Wakeup::kWorkers);
    return true;
  }

  Runner& runner_for(const std::string& id, const JobSpec& spec) {
    if (runners_.size() >= kKeptRunners && !runners_.contains(id)) runners_.erase(runners_.begin());
    KeptRunner& kept = runners_[id];
    if (kept.runner && kept.spec == spec) return *kept.runner;
    kept = {spec, nullptr};
    if (spec.action == Action::kCall) {
      kept.runner = std::make_unique<CallRunner>(options_.functions->at(spec.function));
    } else if (spec.action == Action::kHandler) {
      kept.runner = std::make_unique<HandlerRunner>(spec);
    } else if (spec.action == Action::kHttp) {
      kept.runner = std::make_unique<HttpRunner>(spec);
    } else {
      kept.runner = std::make_unique<CommandRunner>(spec);
    }
    return *kept.runner;
  }

  const WorkerOptions& options_;
  Wakeup wakeup_;
  signals::WakeOnSignal wake_on_signal_;
  Offers offers_;
  bool has_done_its_part_ = false;
  std::optional<uint32_t> last_seat_;
  std::map<std::string, KeptRunner> runners_;
  Instant awaits_grant_until_;
};

}  // namespace

void run_worker(const WorkerOptions& options) {
  open_standard_streams();
  signals::install();
  // A supervisor gives up on a program that keeps exiting, so an absent daemon is waited for.
  for (bool said = false; !options.dir.initialized(); nap(100ms)) {
    if (signals::stopping() || options.until_idle) return;
    if (!std::exchange(said, true)) {
      log::info("waiting for atmostd to set up {}", printable(options.dir.path()));
    }
  }
  options.dir.require_owner();
  WorkerLoop(options).run();
}

}  // namespace atmost
