#include "tests/storage/machine.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "common/os/signals.h"
#include "daemon/batch/coordinator.h"
#include "daemon/intake/staging.h"
#include "daemon/intake/submission.h"
#include "worker/job_loop.h"

namespace atmost::storage {
namespace {

constexpr const char* kBatch = "batch";

File stage_input(const Plan& plan, bool extended) {
  const uint32_t total = plan.jobs + (extended ? Plan::kAddedJobs : 0);
  std::string lines;
  for (uint32_t key = plan.jobs + 1; key <= total; ++key) lines += fmt::format("{}\n", key);
  for (uint32_t n = 0; n < plan.jobs; ++n) {
    lines += fmt::format("{}\n", extended ? plan.jobs - n : n + 1);
  }
  File input(Fd(::memfd_create("input", 0)), "input");
  input.write(0, lines);
  std::string text = fmt::format("name = '{}'\n", kBatch);
  text += plan.calls ? "call = 'job'\n" : "handler = ['/bin/cat']\n";
  text += plan.window != 0 ? fmt::format("sync_window = {}\n", plan.window) : "";
  text += plan.max_parallel != 0 ? fmt::format("max_parallel = {}\n", plan.max_parallel) : "";
  text += plan.idempotent ? "idempotent_for = '1h'\nmax_attempts = 2\n" : "";
  text += plan.rows
              ? fmt::format("input = '/dev/fd/{}'\nformat = 'txt'\nkey = '{{line}}'\n", input.fd())
              : fmt::format("count = {}\n", total);
  return stage(parse_job_file(text, "/job.toml")).file;
}

}  // namespace

std::string Plan::describe() const {
  return fmt::format("{}, window {}, {} {}, max_parallel {}{}", calls ? "call" : "handler", window,
                     jobs, rows ? "rows" : "counted", max_parallel, served ? ", served" : "");
}

// Like a command or a handler, it has its effect before it tells the worker of the launch.
class Machine::StandIn final : public Runner {
 public:
  explicit StandIn(Machine& machine) : machine_(machine) {}

  Verdict run(const Task& task, JobContext& context) override {
    const std::string key(context.table().at(task.position).key);
    machine_.process_->context = &context;
    const atmost::Answer answer = machine_.do_job(key, task.attempt);
    if (answer == atmost::Answer::kLater) context.retry_after(0s);
    // A command's exit code takes a record for each job. Handlers give none.
    const bool command = machine_.plan_.window == 1;
    return verdict_of(answer, command ? static_cast<int16_t>(answer) : kNoExitCode);
  }

 private:
  Machine& machine_;
};

Machine::Machine(const Wreck& wreck)
    : plan_(wreck.plan),
      facts_(wreck.facts),
      disk_(wreck.image, plan_.threads,
            [this](const Call& call) {
              if (process_ == nullptr) return Answer{};
              const Answer answer = at_call && !process_->dead ? at_call(call) : Answer{};
              return process_->dead ? Answer{.error = EIO} : answer;
            }),
      dir_(disk_.root() + "/state") {
  disk_.set_quick(plan_.quick_syncs);
  facts_.defers = plan_.defers;
  facts_.idempotent = plan_.idempotent;
  facts_.jobs.resize(plan_.jobs + Plan::kAddedJobs);
}

void Machine::report(const std::string& wrong) {
  if (violation_.empty()) violation_ = wrong;
}

void Machine::as_process(const char* role, const std::function<void()>& body) {
  Process process{role, process_ != nullptr ? process_->depth + 1 : 0,
                  process_ != nullptr && process_->has_store};
  Process* const outer = std::exchange(process_, &process);
  const int stops = signals::stops.exchange(0);
  try {
    body();
  } catch (const Error& error) {
    if (!process.dead) errors_.push_back(error);
  }
  if (process.dead && process.slot != nullptr) {
    std::memcpy(static_cast<void*>(process.slot), process.slot_at_death.data(), sizeof(Slot));
  }
  if (process.dead && process.role != "worker" && process.role != "successor") store_.reset();
  signals::stops.store(stops);
  process_ = outer;
}

void Machine::kill() {
  process_->dead = true;
  signals::stops.store(1);
  if (process_->slot == nullptr) return;
  std::memcpy(process_->slot_at_death.data(), static_cast<void*>(process_->slot), sizeof(Slot));
  ++facts_.doubts_excused;
}

Wreck Machine::cut_power(Loss loss, Random& random) {
  Wreck wreck{plan_, disk_.cut_power(loss, random), facts_};
  wreck.facts.doubts_excused += 2 * plan_.most_in_window() * facts_.seats_used;
  return wreck;
}

void Machine::with_store(const char* role, const std::function<void(Store&)>& body) {
  as_process(role, [&] {
    process_->has_store = true;
    if (!store_ && dir_.initialized()) store_.emplace(Store::open_to_write(dir_));
    if (store_ && store_->holds(kBatch)) body(*store_);
  });
}

void Machine::submit(bool extended) {
  // Ids follow keys only if the short input is stored first, and it is never sent after the long.
  extended = (extended && facts_.jobs_granted > 0) || facts_.jobs_asked > plan_.jobs;
  Process* const outer = std::exchange(process_, nullptr);
  Submission submission(stage_input(plan_, extended), {.served = plan_.served});
  process_ = outer;
  facts_.jobs_asked = plan_.jobs + (extended ? Plan::kAddedJobs : 0);
  as_process("setup", [&] {
    process_->has_store = true;
    if (!store_) store_.emplace(Store::open_to_write(dir_));
    process_->role = "coordinator";
    submission.admit(*store_);
    if (process_->dead) return;
    facts_.jobs_granted = facts_.jobs_asked;
    ++facts_.events_granted;
  });
}

bool Machine::coordinate() {
  bool done = false;
  with_store("coordinator", [&](Store& store) {
    const Tick tick = Coordinator(store, kBatch).tick({.workers = 2}).value();
    done = tick.done && !process_->dead;
    // With no worker left, this is the summary that `atmost run` prints.
    if (!done || depth() > 0) return;
    for (uint64_t id = 0; id < tick.view.shown.size(); ++id) {
      facts_.jobs[id].promised = tick.view.shown.at(id).state;
    }
  });
  return done;
}

void Machine::reopen_round() {
  with_store("coordinator", [&](Store& store) {
    LockedBatch batch(store, kBatch);
    batch.shut_and_look();
    batch.open_round({});
  });
}

void Machine::decide_one(Decision::Kind kind) {
  using enum Decision::Kind;
  with_store("coordinator", [&](Store& store) {
    Decision decision{.kind = kind, .batch = kBatch};
    JobFacts unused;
    JobFacts* job = &unused;
    Status status;
    if (kind != kPause && kind != kResume) {
      const BatchView view = view_batch(store, kBatch);
      const RangeSet ids = view.shown.select(view.shown.all(), [&](Status each) {
        if (kind == kCancel) return each.state == State::kPending;
        return each.state == State::kInDoubt || (kind == kRetry && each.state == State::kFailed);
      });
      if (ids.empty()) return;
      const uint64_t id = ids.at_rank(ids.size() / 2);
      decision.keys = {std::to_string(id + 1)};
      job = &facts_.jobs[id];
      status = view.shown.at(id);
    }
    job->promised.reset();
    job->cancel_asked |= kind == kCancel;
    job->resolve_asked |= kind == kResolve;
    if (kind == kResolve) decision.state = State::kSucceeded;
    if (kind == kRetry) job->attempts_asked = std::max(job->attempts_asked, status.attempt + 1);
    if (kind == kResume) facts_.pause_granted = false;
    const std::string answer = decide(store, decision, 0);
    if (process_->dead) return;
    ++facts_.events_granted;
    facts_.pause_granted |= kind == kPause;
    if (kind == kRetry) job->attempt_granted = status.attempt + 1;
    if (kind == kResolve) job->promised = State::kSucceeded;
    if (answer.ends_with(": 1 cancelled")) job->promised = State::kCancelled;
  });
}

std::optional<uint32_t> Machine::take_seat() {
  const Round& round = *process_->round;
  for (uint32_t seat = 0; seat < round.shape().seats; ++seat) {
    if (!round.seats.try_take(seat)) continue;
    process_->slot = &round.seats.slot(seat);
    if (close_last_journal(round.dir, round.seats, seat)) return seat;
    process_->slot = nullptr;
    round.seats.give_up(seat);
  }
  return std::nullopt;
}

void Machine::work(uint32_t at_most_jobs) {
  const BatchDir dir = dir_.batch_named(kBatch);
  // No worker hears of a batch whose submission stopped half way: it has never had a round.
  const std::string seats = read_kernel_file(dir.seats());
  if (seats.find_first_not_of('\0', offsetof(SeatsHeader, gate)) == std::string::npos) return;
  as_process("successor", [&] {
    Process& process = *process_;
    process.round = Round::open(dir, Seats(dir, true));
    const std::optional<uint32_t> seat = process.round ? take_seat() : std::nullopt;
    if (!seat) return;
    process.role = "worker";
    facts_.seats_used = std::max(facts_.seats_used, *seat + 1);
    const Function function = [&](const Job& job) {
      const atmost::Answer answer = do_job(job.key(), job.attempt());
      if (answer == atmost::Answer::kLater) throw Later(0.0);
      return answer == atmost::Answer::kDone;
    };
    CallRunner calls(function);
    StandIn stand_in(*this);
    // The worker that it might wait for is standing still.
    uint32_t asked = 0;
    const auto leave = [&](Duration /*idle*/) {
      return process.started >= at_most_jobs || ++asked > process.started + 2;
    };
    const Wakeup wakeup(dir_.wakeup_file());
    JobLoop(*process.round, *seat, plan_.calls ? static_cast<Runner&>(calls) : stand_in, wakeup,
            leave)
        .work();
  });
}

atmost::Answer Machine::do_job(std::string_view key, uint32_t attempt) {
  if (process_->dead) return atmost::Answer::kDone;
  const uint64_t id = std::stoull(std::string(key)) - 1;
  report(facts_.note_start(id, attempt));
  ++process_->started;
  if (process_->context != nullptr) process_->context->launched();
  if (in_job && !process_->dead) in_job();
  if (facts_.says_later(id, attempt)) return atmost::Answer::kLater;
  return Facts::succeeds(id, attempt) ? atmost::Answer::kDone : atmost::Answer::kNo;
}

void Machine::run_long() {
  if (process_->context != nullptr) process_->context->running_long();
}

void Machine::audit() {
  const auto hook = std::exchange(at_call, nullptr);
  try {
    std::optional<Store> reader = store_ ? std::nullopt : Store::open_to_read(dir_);
    std::optional<Store>& store = store_ ? store_ : reader;
    const bool held = store && store->holds(kBatch);
    const BatchView view = held ? view_batch(*store, kBatch) : BatchView{};
    counts_ = view.counts;
    report(facts_.contradiction(view, held ? store->catalog().events(kBatch).size() : 0,
                                plan_.most_in_window()));
    paused_ = view.record.paused;
  } catch (const Error& error) {
    report(fmt::format("unreadable: {}", error.what()));
  }
  at_call = hook;
}

void Machine::run_to_end() {
  for (int turn = 0; errors_.empty() && violation_.empty() && !coordinate(); ++turn) {
    if (turn == (plan_.defers ? 200 : 20)) return report("the batch has stalled");
    work(UINT32_MAX);
    if (plan_.defers) nap(1ms);  // a worker here leaves rather than wait out a pause
  }
}

void Machine::finish() {
  errors_.clear();
  audit();
  if (paused_) decide_one(Decision::Kind::kResume);
  if (counts_.total() > 0) run_to_end();
  if (facts_.jobs_granted < std::max<uint64_t>(facts_.jobs_asked, 1)) {
    submit(false);
    run_to_end();
  }
  if (!errors_.empty()) report(fmt::format("cannot go on: {}", errors_.front().what()));
  audit();
  if (counts_.total() != facts_.jobs_asked || counts_.unfinished() > 0) report("jobs are left");
}

}  // namespace atmost::storage
