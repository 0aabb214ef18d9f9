#include "daemon/service/served_batches.h"

#include <algorithm>

#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/batch/halts.h"
#include "daemon/batch/side_command.h"

namespace atmost {
namespace {

constexpr Duration kIdleLookEvery = 1s;
constexpr Duration kRetryLockedIn = 20ms;
constexpr Duration kRetryFailedIn = 2s;

}  // namespace

Instant ServedBatches::tick(bool woken, const std::function<void()>& between) {
  finish_commands_.remove_if(
      [](const auto& command) { return command.wait_for(0s) == std::future_status::ready; });
  uint32_t workers = 0;
  catalog_failures_.attempt([&] {
    for (const std::string& name : store_.catalog().names_awaiting_service()) {
      batches_.try_emplace(name, store_, name).first->second.wanted = true;
    }
    if (!batches_.empty()) workers = store_.wakeup().enlisted_workers();
  });
  std::erase_if(batches_, [](const auto& entry) { return !entry.second.wanted; });

  Instant next = now() + kIdleLookEvery;
  for (auto& entry : batches_) {
    Served& served = entry.second;
    if (signals::stopping()) break;
    if (now() >= served.due || (woken && !served.failing)) {
      served.failing = !served.failures.attempt([&] { tick_one(served, workers); });
      if (served.failing) {
        served.due = now() + kRetryFailedIn;
        served.wanted = false;  // unless the catalog still names it
      }
      between();
    }
    next = std::min(next, served.due);
  }
  return next;
}

void ServedBatches::tick_one(Served& served, uint32_t workers) {
  const std::optional<Tick> tick = served.coordinator.tick({.workers = workers});
  served.due = now() + (tick ? tick->next_in : kRetryLockedIn);
  if (!tick) return;
  // The last workers leave after the end, and their journals are still to be folded.
  served.wanted = !tick->view.record.finished || !tick->view.journals.empty();
  const Halt halt = report_on(tick->view).halted_because;
  if (std::exchange(served.halt, halt) != halt && halt != Halt::kNone) {
    log::warn("{} has halted: {}", printable(tick->view.record.name), why_halted(tick->view));
  }
  if (tick->just_finished) announce_finish(tick->view);
}

void ServedBatches::announce_finish(const BatchView& view) {
  const Counts& counts = view.counts;
  log::write(
      counts.failures() > 0 ? log::Level::kWarning : log::Level::kInfo,
      fmt::format("{} has finished: {} succeeded, {} failed, {} in doubt, {} cancelled",
                  printable(view.record.name), counts[State::kSucceeded], counts[State::kFailed],
                  counts[State::kInDoubt], counts[State::kCancelled]));
  if (view.record.spec.on_finish.empty()) return;
  finish_commands_.push_back(
      std::async(std::launch::async, [this, spec = view.record.spec, report = report_on(view)] {
        finish_places_.acquire();
        FailureLog().attempt([&] { run_on_finish(spec, report); });
        finish_places_.release();
      }));
}

}  // namespace atmost
