#include "atmost/worker.h"

#include <array>
#include <atomic>
#include <csignal>

#include "common/error.h"
#include "common/log.h"
#include "common/os/signals.h"
#include "worker/runners/call_runner.h"
#include "worker/worker_loop.h"
#include "worker/worker_main.h"

namespace atmost {
namespace {

// A worker takes over the signals of a process that, here, is the user's. So there is one at a
// time, and it leaves them as it found them.
class BorrowedSignals {
 public:
  BorrowedSignals() {
    if (taken().exchange(true)) refuse("this process is a worker already; start another process");
    signals::stops.store(0);
    signals::aborted.store(false);
    ::pthread_sigmask(SIG_SETMASK, nullptr, &mask_);
    for (int number = 1; number < kSignals; ++number)
      ::sigaction(number, nullptr, &actions_[number]);
  }
  BorrowedSignals(const BorrowedSignals&) = delete;

  ~BorrowedSignals() {
    ::pthread_sigmask(SIG_SETMASK, &mask_, nullptr);
    for (int number = 1; number < kSignals; ++number)
      ::sigaction(number, &actions_[number], nullptr);
    taken().store(false);
  }

 private:
  static constexpr int kSignals = 32;  // the real-time ones are left alone

  static std::atomic<bool>& taken() {
    static std::atomic<bool> flag{false};
    return flag;
  }

  sigset_t mask_{};
  std::array<struct sigaction, kSignals> actions_{};
};

}  // namespace

std::string_view Job::key() const { return runner_.row().key; }
std::string_view Job::operator[](std::string_view column) const { return runner_.value(column); }
std::string_view Job::idempotency_key() const { return runner_.idempotency_key(); }
void Job::print(std::string_view text) const { runner_.print(text); }

void Worker::run(const Options& options) const {
  const BorrowedSignals borrowed;
  log::to_stderr("atmost");
  run_worker({.dir = StateDir::chosen(options.state_dir).value_or(StateDir::of_service()),
              .queue = options.queue,
              .until_idle = options.until_idle,
              .functions = &functions_});
}

int Worker::main(int argc, char** argv) const { return worker_main(argc, argv, &functions_); }

}  // namespace atmost
