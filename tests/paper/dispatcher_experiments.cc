#include <algorithm>
#include <array>
#include <bit>

#include "common/claim/dispatcher.h"
#include "tests/common/claim/sim/random.h"
#include "tests/paper/counting_registers.h"
#include "tests/paper/experiments.h"
#include "tests/paper/trial.h"

namespace atmost::paper {
namespace {

struct Dispatched {
  uint64_t done = 0;
  uint64_t repeats = 0;
  uint64_t overhead = 0;    // accesses beyond the three that every job takes
  uint64_t unforeseen = 0;  // jobs that a forecast of one did not name
};

// Workers take one job a turn, in random order. As in Trial, worker p dies holding its job number
// crash_points[p]. Nobody replaces it.
Dispatched dispatch(const Shape& shape, std::vector<uint64_t> crash_points) {
  Tally tally(shape);
  std::vector<Dispatcher<CountingRegisters>> workers;
  std::vector<uint32_t> active;
  for (uint32_t p = 0; p < shape.seats; ++p) {
    workers.emplace_back(CountingRegisters{&tally, p}, shape, p);
    active.push_back(p);
  }
  crash_points.resize(shape.seats, UINT64_MAX);
  std::vector<std::vector<Range>> ahead(shape.seats);
  std::vector<bool> done(shape.jobs);
  Dispatched result;
  for (sim::Random random(1); !active.empty();) {
    const uint32_t p = active[random.below(static_cast<uint32_t>(active.size()))];
    const Claim claim = workers[p].next();
    ATMOST_CHECK(claim.kind == Claim::Kind::kJob || claim.kind == Claim::Kind::kDrained);
    if (claim.kind == Claim::Kind::kDrained || crash_points[p]-- == 0) {
      std::erase(active, p);
      continue;
    }
    ++(done[claim.job] ? result.repeats : result.done);
    done[claim.job] = true;
    result.unforeseen += !ahead[p].empty() && ahead[p][0].begin == claim.job ? 0 : 1;
    workers[p].forecast(1, ahead[p]);
  }
  result.overhead = tally.accesses - 3 * shape.jobs;
  return result;
}

Shape with_fan_out(Shape shape, uint64_t fan_out) {
  shape.levels = 0;
  for (uint64_t size = shape.jobs / (fan_out * shape.workers); size > 1; size /= fan_out) {
    shape.sizes.at(shape.levels++) = std::bit_floor(size);
  }
  shape.sizes.at(shape.levels++) = 1;
  return shape;
}

}  // namespace

void dispatcher_losses(Report& report) {
  const uint32_t m = 8;
  const uint64_t n = report.quick ? 40'000 : 1'000'000;
  Table table(report, "kills",
              fmt::format("Jobs lost of {} when f of {} workers are killed, each with a job in "
                          "hand. No algorithm can\npromise to lose fewer than f. A fixed split "
                          "loses the rest of each victim's share.",
                          n, m),
              {"f", "dispatcher", "IterativeKK", "fixed_split"});
  sim::Random random(1);
  std::vector<uint64_t> crash_points;
  uint64_t fixed_split = 0;
  for (uint64_t f = 0; f < m; ++f) {
    const Dispatched ours = dispatch(plan_dispatch(n, m, m, false, 1), crash_points);
    const Outcome published =
        run_trial({Published::Variant::kIterativeKk, plan_iterative_kk(n, m, 1), 0, crash_points});
    table.row(ours.done == n - f && ours.repeats == 0 && published.crashes == f, f, n - ours.done,
              published.undone, fixed_split);
    crash_points.push_back(random.below(static_cast<uint32_t>(n / m * 3 / 4)));
    fixed_split += n / m - crash_points.back();
  }
}

void dispatcher_levels(Report& report) {
  const uint64_t n = report.quick ? 20'000 : 1'000'000;
  Table table(
      report, "levels",
      fmt::format("The dispatcher's levels, on {} jobs: accesses beyond three a job, and "
                  "jobs that were not\nforecast. `paper` is IterativeKK(1)'s sizes; /k is a "
                  "ladder that divides by k. /8 with beta = m is used.",
                  n),
      {"m", "sizes", "beta", "accesses", "unforeseen"});
  for (const uint32_t m : {2, 8, 64}) {
    if (m == 64 && report.quick) break;
    Shape planned = plan_dispatch(n, m, m, false, 1);
    planned.log_capacity = n + 4;
    const auto measure = [&](const char* name, Shape shape, uint64_t beta) {
      shape.beta = beta;
      const Dispatched result = dispatch(shape, {});
      table.row(result.done == n && result.repeats == 0, m, name, beta, result.overhead,
                result.unforeseen);
    };
    const Shape published = plan_iterative_kk(n, m, 1);
    Shape with_published_sizes = planned;
    with_published_sizes.levels = published.levels;
    with_published_sizes.sizes = published.sizes;
    measure("paper", with_published_sizes, m);
    measure("/8", planned, published.beta);
    measure("/4", with_fan_out(planned, 4), m);
    measure("/8", planned, m);
    measure("/32", with_fan_out(planned, 32), m);
  }
}

void dispatcher_crowds(Report& report) {
  Table table(report, "crowds",
              "The dispatcher's accesses a job, as workers grow in number. A gather reads every "
              "seat, so\nonly a batch with many jobs for each worker spreads that cost.",
              {"m", "n=m", "n=8m", "n=1000m"});
  for (const uint32_t m : {2, 8, 64, 256, 1024}) {
    if (m == 64 && report.quick) break;
    bool each_once = true;
    const auto accesses = [&](uint64_t n) {
      const Dispatched result = dispatch(plan_dispatch(n, m, m, false, 1), {});
      each_once &= result.done == n && result.repeats == 0;
      return 3 + (result.overhead + n / 2) / n;
    };
    const std::array each = {accesses(m), accesses(8ULL * m), accesses(1000ULL * m)};
    table.row(each_once, m, each[0], each[1], each[2]);
  }
}

}  // namespace atmost::paper
