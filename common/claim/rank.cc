#include "common/claim/rank.h"

namespace atmost {

uint64_t count_untried(const RangeSet& free, const TrySet& tried) {
  return free.size() -
         std::count_if(tried.begin(), tried.end(), [&](uint64_t x) { return free.contains(x); });
}

RangeSet untried(RangeSet free, const TrySet& tried) {
  for (const uint64_t x : tried) free.erase({x, x + 1});
  return free;
}

uint64_t choose_untried(const RangeSet& free, const TrySet& tried, uint32_t p, uint32_t m) {
  const bool parts_are_whole = free.size() >= uint64_t{2} * m - 1;
  const uint64_t rank =
      parts_are_whole ? p * (free.size() - (m - 1)) / m : p % count_untried(free, tried);
  uint64_t choice = free.at_rank(rank);
  for (const uint64_t x : tried) {
    if (x > choice) break;
    if (free.contains(x)) choice = free.from(choice + 1).value().begin;
  }
  return choice;
}

RangeSet super_jobs_of(const RangeSet& jobs, uint64_t size) {
  RangeSet super_jobs;
  for (const Range r : jobs) super_jobs.insert({r.begin / size, (r.end + size - 1) / size});
  return super_jobs;
}

RangeSet jobs_of(const RangeSet& super_jobs, uint64_t size, uint64_t job_count) {
  RangeSet jobs;
  for (const Range r : super_jobs) jobs.insert({r.begin * size, std::min(r.end * size, job_count)});
  return jobs;
}

}  // namespace atmost
