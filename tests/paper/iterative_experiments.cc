#include <cmath>
#include <numeric>

#include "tests/paper/experiments.h"
#include "tests/paper/trial.h"

namespace atmost::paper {
namespace {

using Variant = Published::Variant;

// A trial that is predicted to need more would take minutes.
constexpr double kMostAccesses = 2e8;

double lg(uint64_t x) { return std::log2(static_cast<double>(x)); }

// The work bound is O(n) only for m^(3+epsilon) log n <= n, and the first level must be given
// more than 3m^2 super-jobs.
bool theorem_applies(const Shape& shape, uint32_t inverse_epsilon) {
  const double overhead = std::pow(shape.seats, 3 + 1.0 / inverse_epsilon) * lg(shape.jobs);
  return overhead <= static_cast<double>(shape.jobs) && shape.jobs / shape.sizes[0] > shape.beta;
}

// The proof's sum with our constants. A super-job costs about 3m accesses: m - 1 each for
// `next`, for the end of `done` and for its one entry, and two stores and the flag. The first
// level has all the jobs, and each later one about 3m^2 super-jobs of the level before.
double predicted_work(const Shape& shape) {
  const auto n = static_cast<double>(shape.jobs);
  double super_jobs = 0;
  double jobs = n;
  for (uint32_t level = 0; level < shape.levels; ++level) {
    const auto size = static_cast<double>(shape.sizes[level]);
    super_jobs += std::max(0.0, jobs / size - static_cast<double>(shape.beta));
    jobs = std::min(jobs, static_cast<double>(shape.beta) * size);
  }
  return 1 + super_jobs * 3 * shape.seats * lg(shape.jobs) / n;
}

std::vector<uint64_t> crash_in_first_job(uint32_t m) { return std::vector<uint64_t>(m - 1, 0); }

}  // namespace

void iterative_losses(Report& report) {
  const uint64_t n = report.quick ? 100'000 : 10'000'000;
  Table table(
      report, "losses",
      fmt::format("IterativeKK: jobs lost of {}, with no crash, and with m-1 crashes that "
                  "each forfeit a\nsuper-job of the first level. `bound` is the proof's sum, "
                  "(m-1) * level sizes + 3m^2+m-2.",
                  n),
      {"m", "1/epsilon", "no_crash", "crashes", "bound", "m2lognlogm"});
  for (const uint32_t m : {2, 4, 8, 16}) {
    for (const uint32_t inverse_epsilon : {1, 2, 3}) {
      const Shape shape = plan_iterative_kk(n, m, inverse_epsilon);
      if (!theorem_applies(shape, inverse_epsilon)) continue;
      const Outcome calm = run_trial({Variant::kIterativeKk, shape});
      const Outcome worst =
          run_trial({Variant::kIterativeKk, shape, 0, crash_in_first_job(m), true});
      const uint64_t sizes =
          std::accumulate(shape.sizes.begin(), shape.sizes.end(), uint64_t{0}) - 1;
      const uint64_t bound = (m - 1) * sizes + shape.beta + m - 2;
      table.row(std::max(calm.undone, worst.undone) <= bound && calm.repeats + worst.repeats == 0,
                m, inverse_epsilon, calm.undone, worst.undone, bound,
                static_cast<uint64_t>(m * m * lg(n) * lg(m)));
    }
  }
}

void work_per_job(Report& report) {
  Table table(report, "work",
              "Work per job: (jobs + accesses * log n) / n. 1/epsilon = 0 is plain KK(3m^2). "
              "IterativeKK is run\nwherever its theorem applies. Measured must be within a factor "
              "of 1.5 of predicted.",
              {"m", "1/epsilon", "n", "measured", "predicted", "accesses/n"});
  const auto measure = [&](Variant variant, const Shape& shape, uint32_t inverse_epsilon) {
    const double predicted = predicted_work(shape);
    if (predicted * double(shape.jobs) / lg(shape.jobs) > kMostAccesses) {
      return table.not_run(shape.seats, inverse_epsilon, shape.jobs, "-", predicted, "-");
    }
    const Outcome outcome = run_trial({variant, shape});
    const double ratio = outcome.work_per_job / predicted;
    table.row(ratio < 1.5 && ratio > 1 / 1.5 && outcome.repeats == 0, shape.seats, inverse_epsilon,
              shape.jobs, outcome.work_per_job, predicted,
              double(outcome.accesses) / double(shape.jobs));
  };
  for (uint32_t m = 2; m <= (report.quick ? 8 : 64); m *= 2) {
    const uint64_t kk_jobs = report.quick ? 10'000 : 100'000;
    measure(Variant::kKk, plan_kk(kk_jobs, m, 3 * m * m), 0);
    for (const uint32_t inverse_epsilon : {1, 2, 3}) {
      for (uint64_t n = 10'000; n <= (report.quick ? 1'000'000 : 100'000'000); n *= 10) {
        const Shape shape = plan_iterative_kk(n, m, inverse_epsilon);
        if (theorem_applies(shape, inverse_epsilon)) {
          measure(Variant::kIterativeKk, shape, inverse_epsilon);
        }
      }
    }
  }
}

void write_all(Report& report) {
  const uint64_t n = report.quick ? 100'000 : 10'000'000;
  Table table(
      report, "write_all",
      fmt::format("WA_IterativeKK(1) on {} cells: unwritten cells, cells written again, "
                  "and work per cell.\nWork must not pass 1.5 times IterativeKK's prediction.",
                  n),
      {"m", "crashes", "unwritten", "repeats", "work", "predicted"});
  for (const uint32_t m : {2, 4, 8, 16}) {
    const Shape shape = plan_iterative_kk(n, m, 1);
    if (!theorem_applies(shape, 1)) continue;
    std::vector<uint64_t> spread;
    for (uint32_t p = 1; p < m; ++p) spread.push_back(n / m / m * p + 3);
    for (const std::vector<uint64_t>& crashes : {{}, spread}) {
      const Outcome outcome = run_trial({Variant::kWriteAll, shape, 0, crashes});
      table.row(outcome.undone == 0 && outcome.work_per_job < 1.5 * predicted_work(shape), m,
                outcome.crashes, outcome.undone, outcome.repeats, outcome.work_per_job,
                predicted_work(shape));
    }
  }
}

}  // namespace atmost::paper
