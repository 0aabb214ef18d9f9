// claim_sim: the simulator's command line. See kUsage.
#include <fmt/core.h>

#include <charconv>
#include <cstdio>
#include <string_view>

#include "common/error.h"
#include "tests/common/claim/sim/box_search.h"
#include "tests/common/claim/sim/schedule.h"
#include "tests/common/claim/sim/search.h"

namespace atmost::sim {
namespace {

constexpr const char* kUsage = R"(usage: claim_sim COMMAND
  schedules COUNT [FIRST_SEED]  run seeded schedules
  replay SEED [BUG]             run one, printing every access
  search [long]                 visit every interleaving of small cases
  mutants                       plant each bug, and expect a job to start twice
  long                          10,000,000 schedules, then the long search)";

constexpr std::string_view kBugNames[] = {"none",
                                          "no-fence-after-next",
                                          "no-fence-after-intent",
                                          "done-before-next",
                                          "started-before-intent",
                                          "no-flag-check",
                                          "no-recovery-of-next",
                                          "sizes-do-not-nest",
                                          "no-fence-after-flag",
                                          "joiner-unseen"};

uint64_t parse_number(std::string_view text) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) refuse("{}", kUsage);
  return number;
}

Bug parse_bug(std::string_view name) {
  const auto* found = std::find(std::begin(kBugNames), std::end(kBugNames), name);
  if (found == std::end(kBugNames)) refuse("no such bug; `claim_sim mutants` lists them");
  return static_cast<Bug>(found - kBugNames);
}

void run_schedules(uint64_t count, uint64_t first) {
  for (uint64_t seed = first; seed - first < count; ++seed) {
    try {
      run_schedule(seed, Bug::kNone, false);
    } catch (const std::exception& error) {
      throw Violation(fmt::format("{}; to see it: claim_sim replay {}", error.what(), seed));
    }
  }
  fmt::print("{} schedules from seed {}: no violation\n", count, first);
}

// Only a double start counts: a bug that merely trips some other check would prove less.
void catch_mutant(std::string_view name) {
  for (uint64_t seed = 0; seed < 100'000; ++seed) {
    try {
      run_schedule(seed, parse_bug(name), false);
    } catch (const Violation& violation) {
      if (violation.what() != std::string_view("a job started twice")) continue;
      fmt::print("{:22} {}: claim_sim replay {} {}\n", name, violation.what(), seed, name);
      return;
    }
  }
  throw Violation(fmt::format("the planted bug {} was not caught", name));
}

std::string describe(const Shape& shape, uint32_t faults) {
  std::string text = fmt::format("seats {}, jobs {}, ", shape.seats, shape.jobs);
  for (uint32_t level = 0; level < shape.levels; ++level) {
    text += fmt::format("level of {}, ", shape.sizes[level]);
  }
  return text + (shape.max_attempts == 1
                     ? fmt::format("tail, kills {}", faults)
                     : fmt::format("tail, attempts {}, faults {}", shape.max_attempts, faults));
}

void search_states(const Shape& shape, uint32_t faults, bool buffered) {
  fmt::print("{:72}", describe(shape, faults) + (buffered ? ", store buffers" : ""));
  std::fflush(stdout);
  fmt::print("{:>9} states: safe, no dead end\n", search(shape, faults, buffered));
}

void search_by_boxes(const Shape& shape, uint32_t kills) {
  fmt::print("{:72}", describe(shape, kills));
  std::fflush(stdout);
  fmt::print("{:>9} boxes: safe\n", search_boxes(shape, kills, Bug::kNone));
}

// A search that could not find a planted bug would show nothing.
template <class Search>
void expect_double_start(Search search) {
  try {
    search();
  } catch (const Violation& violation) {
    if (violation.what() == std::string_view("a job started twice")) return;
  }
  throw Violation("a search missed a planted bug");
}

void run_searches(bool long_run) {
  const Shape two_levels = small_shape(4, 2, 2, {2, 1});
  expect_double_start([&] { search_boxes(two_levels, 1, Bug::kNoRecoveryOfNext); });
  expect_double_start([] { search(small_shape(1, 2, 2, {}), 0, true, Bug::kNoFenceAfterIntent); });

  search_states(small_shape(3, 2, 2, {2, 1}), 1, false);
  search_states(small_shape(3, 2, 2, {2}), 0, true);
  search_states(small_shape(2, 2, 2, {}, 2), 1, false);
  search_states(small_shape(1, 3, 3, {}), 0, false);
  search_by_boxes(two_levels, 1);
  search_by_boxes(small_shape(1, 3, 1, {2, 1}), 2);
  search_by_boxes(small_shape(2, 3, 3, {}), 0);
  if (!long_run) return;
  search_states(two_levels, 1, false);
  search_states(small_shape(3, 2, 2, {2, 1}), 1, true);
  search_states(small_shape(2, 2, 2, {1}, 3), 2, false);
  search_states(small_shape(1, 3, 3, {}), 1, false);
  search_by_boxes(small_shape(5, 2, 2, {2, 1}), 2);
  search_by_boxes(small_shape(2, 3, 3, {2, 1}), 1);
}

void run_command(const std::vector<std::string_view>& args) {
  const auto is = [&](std::string_view command, size_t fewest, size_t most) {
    return args.size() > fewest && args.size() <= most + 1 && args[0] == command;
  };
  if (is("schedules", 1, 2)) {
    run_schedules(parse_number(args[1]), args.size() > 2 ? parse_number(args[2]) : 0);
  } else if (is("replay", 1, 2)) {
    run_schedule(parse_number(args[1]), args.size() > 2 ? parse_bug(args[2]) : Bug::kNone, true);
  } else if (is("search", 0, 0) || (is("search", 1, 1) && args[1] == "long")) {
    run_searches(args.size() > 1);
  } else if (is("mutants", 0, 0)) {
    std::for_each(std::begin(kBugNames) + 1, std::end(kBugNames), catch_mutant);
  } else if (is("long", 0, 0)) {
    run_schedules(10'000'000, 0);
    run_searches(true);
  } else {
    refuse("{}", kUsage);
  }
}

}  // namespace
}  // namespace atmost::sim

int main(int argc, char** argv) {
  try {
    atmost::sim::run_command({argv + 1, argv + argc});
    return 0;
  } catch (const atmost::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return static_cast<int>(error.fault());
  } catch (const std::exception& error) {
    std::printf("FAILED: %s\n", error.what());
    return 1;
  }
}
