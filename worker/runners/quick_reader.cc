#include "worker/runners/quick_reader.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <ctime>
#include <string>
#include <utility>

namespace atmost {
namespace {

constexpr int kTickSignal = SIGURG;  // which nothing else sends, and which is harmless by default
constexpr timespec kTickSpan{.tv_nsec = 10'000'000};

timer_t ticker;
std::atomic<bool> is_ticking{false};
std::atomic<bool> is_reading{false};
std::atomic<uint32_t> error_writes{0};

// It repeats, since a tick may come just before the read. One outside a read stops it.
void on_tick(int /*number*/) {
  if (is_reading.load()) return;
  const int kept = errno;
  const itimerspec never{};
  ::timer_settime(ticker, 0, &never, nullptr);
  is_ticking.store(false);
  errno = kept;
}

bool install_ticker() {
  struct sigaction action {};
  action.sa_handler = on_tick;
  ::sigaction(kTickSignal, &action, nullptr);
  action.sa_handler = [](int /*number*/) { ++error_writes; };
  action.sa_flags = SA_RESTART;
  ::sigaction(SIGIO, &action, nullptr);
  sigevent event{.sigev_signo = kTickSignal, .sigev_notify = SIGEV_THREAD_ID};
  event._sigev_un._tid = ::gettid();
  return ::timer_create(CLOCK_MONOTONIC, &event, &ticker) == 0;
}

}  // namespace

bool QuickReader::begin() {
  static const bool has_ticker = install_ticker();
  jobs_to_wait_ = kCalmJobs;
  if (!has_ticker) return false;
  if (!blocking_) {
    // Opened without blocking, as the handler may have closed its end.
    const std::string path = "/proc/self/fd/" + std::to_string(answers_);
    blocking_.reset(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  }
  const f_owner_ex owner{F_OWNER_TID, ::gettid()};
  writes_seen_ = error_writes.load() - 1;  // it may have logged before now
  in_use_ = blocking_ && ::fcntl(blocking_.get(), F_SETFL, 0) == 0 &&
            ::fcntl(errors_, F_SETOWN_EX, &owner) == 0 &&
            ::fcntl(errors_, F_SETFL, O_NONBLOCK | O_ASYNC) == 0;
  return in_use_;
}

void QuickReader::rest() {
  in_use_ = false;
  ::fcntl(errors_, F_SETFL, O_NONBLOCK);
}

size_t QuickReader::read(std::span<char> buffer) {
  if (!in_use_ && (--jobs_to_wait_ > 0 || !begin())) return 0;
  // Only a handler on this thread reads these two, so they need no fence for the processor.
  is_reading.store(true, std::memory_order_relaxed);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (!is_ticking.load()) {
    const itimerspec often{kTickSpan, kTickSpan};
    is_ticking.store(true);
    ::timer_settime(ticker, 0, &often, nullptr);
  }
  const ssize_t got = ::read(blocking_.get(), buffer.data(), buffer.size());
  is_reading.store(false, std::memory_order_relaxed);
  if (got > 0) return got;
  rest();
  return 0;
}

bool QuickReader::has_logged() {
  const uint32_t writes = error_writes.load();
  if (std::exchange(writes_seen_, writes) == writes) return false;
  int bytes = 0;
  ::ioctl(errors_, FIONREAD, &bytes);
  if (bytes > 0) rest();
  return bytes > 0;
}

}  // namespace atmost
