#include "common/claim/forecast.h"

#include <algorithm>

namespace atmost {
namespace {

// Choices after the first rest on gathers that have not happened, and soon are not worth making.
constexpr int kChoicesAhead = 16;

}  // namespace

void Forecast::take(RangeSet& rest, Range within) {
  while (room_ > 0) {
    const Range found = rest.from(within.begin).value_or(Range{});
    const Range part{found.begin, std::min(found.end, within.end)};
    if (part.empty()) return;
    const Range taken{part.begin, part.begin + std::min(part.size(), room_)};
    rest.erase(taken);
    room_ -= taken.size();
    if (!out_.empty() && out_.back().end == taken.begin) {
      out_.back().end = taken.end;
    } else {
      out_.push_back(taken);
    }
  }
}

void Forecast::at_level(const Kk& kk, RangeSet pool, uint64_t size,
                        std::optional<uint64_t> current) {
  RangeSet free = kk.free();
  const auto take_super_job = [&](uint64_t super_job) {
    take(pool, {super_job * size, (super_job + 1) * size});
    free.erase({super_job, super_job + 1});
  };
  if (current) {
    pool.erase({kk.next() * size, *current + 1});
    take_super_job(kk.next());
  }
  for (int i = 0; i < kChoicesAhead && room_ > 0; ++i) {
    const std::optional<uint64_t> choice = kk.choose(free);
    if (!choice) break;
    take_super_job(*choice);
  }
  // The super-jobs that others hold count too: the next level shares out what they leave.
  for (auto range = free.begin(); room_ > 0 && range != free.end(); ++range) {
    take(pool, {range->begin * size, range->end * size});
  }
}

void Forecast::in_tail(const Tail& tail, const Survey& survey, Range own_run) {
  RangeSet wanted = survey.wanted();
  wanted.erase(own_run);
  if (const auto ticket = tail.choose_from(wanted, survey); ticket && *ticket < jobs_) {
    take(wanted, {*ticket, jobs_});
  }
  take(wanted, {0, jobs_});
}

}  // namespace atmost
