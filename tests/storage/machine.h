// One boot of a machine that runs one batch, through the real submission, coordinator, decision
// and worker code. Each step stands for a process. They take turns on one thread: a step that is
// begun inside another runs while that one stands still, in a job or at a call.
//
// A process is killed by failing all its further calls, and undoing what it then did to its slot.
#pragma once

#include <array>
#include <functional>

#include "daemon/batch/decisions.h"
#include "tests/storage/facts.h"
#include "tests/storage/simulated_disk.h"
#include "worker/round.h"
#include "worker/runners/runner.h"

namespace atmost::storage {

struct Plan {
  bool calls = false;   // `call`; otherwise a stand-in for a command or a handler
  uint32_t window = 1;  // 0: "auto"
  uint32_t jobs = 12;   // a resubmission adds kAddedJobs
  bool rows = false;    // from a file, which the resubmission reverses; otherwise a `count`
  bool served = false;
  uint32_t max_parallel = 0;
  bool threads = false;  // see SimulatedDisk
  bool defers = false;   // some attempts say "later"
  bool idempotent = false;
  bool quick_syncs = false;  // so that a window of one job is reserved in pairs

  static constexpr uint32_t kAddedJobs = 3;
  uint64_t most_in_window() const { return window != 0 ? window : jobs + kAddedJobs; }
  std::string describe() const;
};

// All that the next boot has.
struct Wreck {
  Plan plan;
  Image image;
  Facts facts;
};

class Machine {
 public:
  explicit Machine(const Wreck& wreck);
  explicit Machine(const Plan& plan) : Machine(Wreck{plan}) {}

  // Called before each call to the disk, and in each job once it has had its effect.
  std::function<Answer(const Call&)> at_call;
  std::function<void()> in_job;

  // Steps. One that fails adds to errors(), unless it was killed.
  void submit(bool extended);
  bool coordinate();  // one tick; true if nothing is left to do
  void reopen_round();
  void work(uint32_t at_most_jobs);
  void decide_one(Decision::Kind kind);

  // Holds what `atmost status` would show against the facts.
  void audit();
  // As after a fault: the coordinator goes on, the operator repeats a submission that got no
  // answer, and every job must come to an end with no further error.
  void finish();

  // These are for at_call and in_job.
  const std::string& role() const { return process_->role; }
  size_t depth() const { return process_->depth; }
  bool coordinator_is_busy() const { return process_ != nullptr && process_->has_store; }
  void kill();
  void run_long();
  Wreck cut_power(Loss loss, Random& random);

  Facts& facts() { return facts_; }
  const Counts& counts() const { return counts_; }  // at the last audit
  std::vector<Error>& errors() { return errors_; }
  const std::string& violation() const { return violation_; }  // the first

 private:
  class StandIn;
  struct Process {
    std::string role;
    size_t depth = 0;
    bool has_store = false;  // this process, or one that stands still for it
    bool dead = false;
    std::unique_ptr<Round> round;
    Slot* slot = nullptr;
    std::array<char, sizeof(Slot)> slot_at_death{};
    JobContext* context = nullptr;
    uint32_t started = 0;
  };

  void as_process(const char* role, const std::function<void()>& body);
  void with_store(const char* role, const std::function<void(Store&)>& body);
  std::optional<uint32_t> take_seat();
  atmost::Answer do_job(std::string_view key, uint32_t attempt);
  void run_to_end();
  void report(const std::string& wrong);

  Plan plan_;
  Facts facts_;
  SimulatedDisk disk_;
  StateDir dir_;
  std::optional<Store> store_;  // kept from step to step, as the daemon does, until a kill
  Process* process_ = nullptr;
  Counts counts_;
  bool paused_ = false;
  std::vector<Error> errors_;
  std::string violation_;
};

}  // namespace atmost::storage
