// Makes your own program an atmost worker, whose jobs are calls of your functions.
//
//   int main(int argc, char** argv) {
//     atmost::Worker worker;
//     worker.on("pay", [](const atmost::Job& job) { return pay(job["iban"], job["amount"]); });
//     return worker.main(argc, argv);
//   }
//
// A job file with call = "pay" then runs there. docs/library.md has the rest.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace atmost {

class CallRunner;

// The job in hand. It and the texts that it gives are valid until your function returns.
class __attribute__((visibility("default"))) Job {
 public:
  // The row's place in the input, from 1. With `count` this is {n}, and costs nothing.
  std::uint64_t n() const { return n_; }
  // From 1.
  std::uint32_t attempt() const { return attempt_; }
  std::string_view key() const;
  // A UUID that is the same for every attempt, for the other side to drop repeats by.
  std::string_view idempotency_key() const;
  // Throws std::out_of_range if the row has no such column.
  std::string_view operator[](std::string_view column) const;
  // Adds to what `atmost logs` shows for this job.
  void print(std::string_view text) const;

 private:
  friend class CallRunner;
  Job(CallRunner& runner, std::uint64_t n, std::uint32_t attempt)
      : runner_(runner), n_(n), attempt_(attempt) {}

  CallRunner& runner_;
  std::uint64_t n_;
  std::uint32_t attempt_;
};

// Throw it if the job has certainly not been done, and should be tried again. The whole batch
// waits: for `after` if that is given, else for a pause that grows.
class __attribute__((visibility("default"))) Later : public std::runtime_error {
 public:
  using Seconds = std::chrono::duration<double>;

  explicit Later(const std::string& why = "") : std::runtime_error(why) {}
  explicit Later(Seconds after, const std::string& why = "")
      : std::runtime_error(why), after_(after) {}
  explicit Later(double seconds, const std::string& why = "") : Later(Seconds(seconds), why) {}

  std::optional<Seconds> after() const { return after_; }

 private:
  std::optional<Seconds> after_;
};

// Throw it if you cannot tell whether the job has had its effect. The job is then in doubt.
class __attribute__((visibility("default"))) Unknown : public std::runtime_error {
 public:
  explicit Unknown(const std::string& why = "") : std::runtime_error(why) {}
};

// True: the job succeeded. False, or any other exception than those two: it failed.
using Function = std::function<bool(const Job&)>;

// One job at a time, on the calling thread. For more at once, start more processes. While it runs
// it handles SIGINT, SIGTERM, SIGHUP and SIGQUIT, by returning after the job in hand.
class __attribute__((visibility("default"))) Worker {
 public:
  struct Options {
    std::string state_dir;  // empty: $ATMOST_STATE_DIR, else the service's
    std::string queue = "default";
    bool until_idle = false;  // return as soon as no batch has a job for this worker
  };

  // Serves the batches whose job file says call = "<name>".
  Worker& on(const std::string& name, Function function) {
    functions_[name] = std::move(function);
    return *this;
  }

  // Puts your signal handlers back when it returns, and may be called again. Throws
  // std::runtime_error if the state directory cannot be used, or if this process is a worker
  // already.
  void run(const Options& options) const;

  // A whole main function, with the options and exit codes of atmost-worker. `atmost run --worker`
  // needs this one.
  int main(int argc, char** argv) const;

 private:
  std::map<std::string, Function> functions_;
};

}  // namespace atmost
