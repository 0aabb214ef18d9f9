#include <algorithm>
#include <cmath>
#include <numeric>

#include "tests/common/claim/sim/random.h"
#include "tests/paper/experiments.h"
#include "tests/paper/trial.h"

namespace atmost::paper {

void kk_effectiveness(Report& report) {
  const uint64_t n = 1000;
  const uint64_t seeds = report.quick ? 4 : 100;
  Table table(report, "kk",
              fmt::format("KK(beta): jobs done of {}. Predicted n-(beta+m-2), which is n-2m+2 at "
                          "beta = m.\nThe adversary stops m-1 processes for good; `fewest` is over "
                          "{} hostile schedules with crashes.",
                          n, seeds),
              {"m", "beta", "predicted", "adversary", "fewest"});
  for (const uint32_t m : {2, 4, 8, 16}) {
    for (const uint64_t beta : {m, 3 * m * m}) {
      Trial trial{Published::Variant::kKk, plan_kk(n, m, beta), 0, std::vector<uint64_t>(m - 1),
                  true};
      const uint64_t adversary = n - run_trial(trial).undone;
      uint64_t fewest = n;
      uint64_t repeats = 0;
      sim::Random random(m + beta);
      for (uint64_t seed = 0; seed < seeds; ++seed) {
        trial = {trial.variant, trial.shape, seed, std::vector<uint64_t>(random.below(m)),
                 false,         true};
        for (uint64_t& point : trial.crash_points) point = random.below(n / m);
        const Outcome outcome = run_trial(trial);
        fewest = std::min(fewest, n - outcome.undone);
        repeats += outcome.repeats;
      }
      const uint64_t predicted = n - (beta + m - 2);
      table.row(adversary == predicted && fewest >= predicted && repeats == 0, m, beta, predicted,
                adversary, fewest);
    }
  }
}

void kk_collisions(Report& report) {
  const uint64_t n = 4000;
  const uint64_t seeds = report.quick ? 3 : 50;
  Table table(
      report, "collisions",
      fmt::format("KK(3m^2): most collisions in {} hostile schedules of {} jobs. Bounds: "
                  "2 ceil(n / (m |q-p|))\nfor a pair (the pair nearest its bound is shown), "
                  "and 4 (n+1) log m for all.",
                  seeds, n),
      {"m", "pair", "pair_bound", "all", "all_bound"});
  for (const uint32_t m : {2, 4, 8, 16}) {
    uint64_t pair = 0;
    uint64_t pair_bound = 1;
    uint64_t all = 0;
    for (uint64_t seed = 0; seed < seeds; ++seed) {
      const std::vector<uint64_t> counts =
          run_trial({Published::Variant::kKk, plan_kk(n, m, 3 * m * m), seed, {}, false, true})
              .collisions;
      all = std::max(all, std::accumulate(counts.begin(), counts.end(), uint64_t{0}));
      for (uint64_t i = 0; i < counts.size(); ++i) {
        const uint64_t apart = m * (std::max(i / m, i % m) - std::min(i / m, i % m));
        if (apart == 0) continue;
        const uint64_t bound = 2 * ((n + apart - 1) / apart);
        if (counts[i] * pair_bound <= pair * bound) continue;
        pair = counts[i];
        pair_bound = bound;
      }
    }
    const auto all_bound = static_cast<uint64_t>(4 * (n + 1) * std::log2(m));
    table.row(pair <= pair_bound && all < all_bound, m, pair, pair_bound, all, all_bound);
  }
}

}  // namespace atmost::paper
