#include "tests/storage/stories.h"

#include <cstdlib>

namespace atmost::storage {
namespace {

// A worker, with something more to happen in its `nth` job.
void work_with(Machine& machine, uint32_t jobs, uint32_t nth, const std::function<void()>& event) {
  const std::function<void()> before = machine.in_job;
  machine.in_job = [&] {
    if (before) before();
    if (nth > 0 && --nth == 0) event();
  };
  machine.work(jobs);
  machine.in_job = before;
}

void random_step(Machine& machine, Random& random) {
  const uint32_t choice = random.below(machine.coordinator_is_busy() ? 5 : 12);
  if (choice < 5) return machine.work(random.between(1, 12));
  if (choice == 5) return machine.submit(random.one_in(2));
  if (choice == 6) machine.decide_one(static_cast<Decision::Kind>(random.below(5)));
  if (choice == 7)
    machine.decide_one(random.one_in(2) ? Decision::Kind::kRetry : Decision::Kind::kResume);
  machine.coordinate();
}

}  // namespace

uint32_t scale() {
  const char* text = std::getenv("ATMOST_STORAGE_SCALE");
  return text != nullptr ? std::stoi(text) : 1;
}

void tour(Machine& machine) {
  using enum Decision::Kind;
  machine.submit(false);
  machine.coordinate();
  work_with(machine, 4, 2, [&] {
    machine.run_long();
    work_with(machine, 2, 2, [&] { machine.kill(); });
    machine.work(1);
  });
  machine.coordinate();
  for (const Decision::Kind kind : {kResolve, kCancel, kPause, kResume}) machine.decide_one(kind);
  machine.submit(true);
  machine.coordinate();
  machine.work(UINT32_MAX);
  machine.decide_one(kRetry);
  machine.coordinate();
  machine.work(UINT32_MAX);
  machine.coordinate();
}

Plan random_plan(Random& random) {
  constexpr std::array<uint32_t, 6> kWindows = {0, 1, 1, 2, 3, 8};
  return {.calls = random.one_in(2),
          .window = kWindows[random.below(kWindows.size())],
          .jobs = random.between(10, 80),
          .rows = random.one_in(3),
          .served = random.one_in(2),
          .max_parallel = random.one_in(3) ? random.between(1, 2) : 0,
          .quick_syncs = random.one_in(2)};
}

void wander(Machine& machine, Random& random) {
  const auto at_call = machine.at_call;
  const auto in_job = machine.in_job;
  machine.at_call = [&](const Call& call) {
    if (machine.depth() < 2 && random.one_in(40)) random_step(machine, random);
    const Answer answer = at_call ? at_call(call) : Answer{};
    if (random.one_in(call.kind == Call::kSync ? 25 : 300)) machine.kill();
    return answer;
  };
  machine.in_job = [&] {
    if (in_job) in_job();
    if (machine.depth() < 2 && random.one_in(6)) random_step(machine, random);
    if (random.one_in(20)) return machine.kill();
    if (random.one_in(10)) machine.run_long();
  };
  machine.submit(false);
  machine.coordinate();
  for (int step = 0; step < 12; ++step) random_step(machine, random);
  machine.at_call = at_call;
  machine.in_job = in_job;
}

void Wrecks::take(Machine& machine, Loss loss) {
  wrecks_.push_back(machine.cut_power(loss, random_));
}

void Wrecks::watch(Machine& machine, std::function<uint32_t()> cuts_here) {
  const auto cut = [this, &machine, cuts_here = std::move(cuts_here)](bool telling) {
    const uint32_t cuts = cuts_here();
    if (cuts > 0 && telling) take(machine, Loss::kAll);
    for (uint32_t n = 0; n < cuts; ++n) take(machine, Loss::kMixed);
  };
  machine.at_call = [cut, next = machine.at_call](const Call& call) {
    if (call.kind != Call::kRead) cut(call.kind == Call::kSync);
    return next ? next(call) : Answer{};
  };
  machine.in_job = [cut, next = machine.in_job] {
    cut(true);
    if (next) next();
  };
}

std::string Wrecks::examine(uint32_t recut_one_in) {
  for (const Wreck& wreck : std::exchange(wrecks_, {})) {
    std::string wrong;
    {
      Machine machine(wreck);
      if (recut_one_in != 0) watch(machine, [&] { return random_.one_in(recut_one_in) ? 1 : 0; });
      machine.finish();
      ++examined_;
      with_doubts_ += machine.counts()[State::kInDoubt] > 0 ? 1 : 0;
      wrong = machine.violation();
    }
    if (wrong.empty() && recut_one_in != 0) wrong = examine();
    if (!wrong.empty())
      return fmt::format("after a power cut ({}): {}", wreck.plan.describe(), wrong);
  }
  return "";
}

}  // namespace atmost::storage
