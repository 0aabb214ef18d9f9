#include "daemon/web/attempt_sample.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "daemon/batch/attempt_finder.h"

namespace atmost::web {
namespace {

// Beside the states, which are the kinds of a job's last attempt.
constexpr size_t kEarlierKind = kStateNames.size();
constexpr size_t kSettledKind = kEarlierKind + 1;

// Each of `jobs` has had the attempts from `first` to `last`.
struct AttemptBlock {
  size_t kind;
  Range jobs;
  uint32_t first;
  uint32_t last;

  uint64_t depth() const { return last + 1 - first; }
  uint64_t size() const { return jobs.size() * depth(); }
};

std::vector<AttemptBlock> attempt_blocks(const Ledger& ledger, const std::vector<Event>& events) {
  RangeSet settled;
  RangeSet others = ledger.all();
  for (const Event& event : events) {
    if (event.action != "resolve" && event.action != "reconcile") continue;
    for (const Range range : event.ids) {
      settled.insert(range);
      others.erase(range);
    }
  }
  std::vector<AttemptBlock> blocks;
  for (const RangeSet* ids : {&settled, &others}) {
    ledger.visit(*ids, [&](Range jobs, Status status) {
      if (status.attempt > 1) blocks.push_back({kEarlierKind, jobs, 1, status.attempt - 1});
      if (status.unstarted()) return;
      const size_t kind = ids == &settled ? kSettledKind : static_cast<size_t>(status.state);
      blocks.push_back({kind, jobs, status.attempt, status.attempt});
    });
  }
  return blocks;
}

// Attempts that a worker made in one streak all bear its start. Each began when the last ended.
void set_periods(std::vector<SampledAttempt>& attempts) {
  const int64_t now_ns = wall_time_ns();
  std::map<uint32_t, const SampledAttempt*> last_in_seat;
  for (SampledAttempt& each : attempts) {
    const Outcome& outcome = each.attempt.outcome;
    const SampledAttempt* last = std::exchange(last_in_seat[each.attempt.seat], &each);
    int64_t begin_ns = outcome.started_ns;
    if (last != nullptr && last->attempt.outcome.started_ns == outcome.started_ns) {
      const bool same_range = last->attempt.outcome.ids == outcome.ids;
      begin_ns = same_range ? last->period.begin_ns : last->period.end_ns;
    }
    const bool running = outcome.verdict.state == State::kRunning;
    each.period = {begin_ns, std::max(begin_ns, running ? now_ns : outcome.finished_ns)};
  }
}

}  // namespace

int64_t SampledAttempt::ended_ns() const {
  const Range ids = attempt.outcome.ids;
  const double part = static_cast<double>(id + 1 - ids.begin) / static_cast<double>(ids.size());
  return period.begin_ns + static_cast<int64_t>(part * static_cast<double>(period.length_ns()));
}

AttemptSample sample_attempts(Store& store, const BatchView& view, const std::vector<Event>& events,
                              uint64_t most_of_a_kind) {
  const std::vector<AttemptBlock> blocks = attempt_blocks(view.shown, events);
  std::array<uint64_t, kSettledKind + 1> sizes{};
  for (const AttemptBlock& block : blocks) sizes[block.kind] += block.size();

  AttemptSample sample;
  std::vector<AttemptFinder::Wanted> wanted;
  std::vector<uint64_t> weights;
  std::array<uint64_t, kSettledKind + 1> to_skip{};
  for (const AttemptBlock& block : blocks) {
    const uint64_t stride = (sizes[block.kind] + most_of_a_kind - 1) / most_of_a_kind;
    uint64_t& at = to_skip[block.kind];
    for (; at < block.size(); at += stride) {
      wanted.push_back({block.jobs.begin + at % block.jobs.size(),
                        block.first + static_cast<uint32_t>(at / block.jobs.size())});
      weights.push_back(stride);
    }
    at -= block.size();
    sample.total += block.size();
    sample.complete &= stride == 1;
  }
  const std::vector<Attempt> found = AttemptFinder(store, view).find_all(wanted);
  for (size_t i = 0; i < found.size(); ++i) {
    if (found[i].outcome.started_ns == 0) {
      sample.untimed += weights[i];
    } else {
      sample.attempts.push_back({found[i], wanted[i].id, weights[i]});
    }
  }
  std::sort(sample.attempts.begin(), sample.attempts.end(), [](const auto& a, const auto& b) {
    return std::pair(a.attempt.outcome.started_ns, a.id) <
           std::pair(b.attempt.outcome.started_ns, b.id);
  });
  set_periods(sample.attempts);
  return sample;
}

}  // namespace atmost::web
