#include "common/os/signals.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <utility>

#include "common/clock.h"

namespace atmost::signals {
namespace {

std::atomic<std::atomic<uint32_t>*> woken_word{nullptr};

constexpr Duration kTogether = 250ms;
std::atomic<Instant> first_stop_at;

void count_stop(int number) {
  if (!stopping()) {
    first_stop_at.store(now());
    stops.store(1);
  } else if (number != SIGHUP && would_count_another()) {
    ++stops;
  }
}

void on_signal(int number) {
  if (number == SIGQUIT) aborted.store(true);
  if (number != SIGCHLD) count_stop(number);
  if (std::atomic<uint32_t>* word = woken_word.load()) ++*word;
}

void do_nothing(int /*number*/) {}

void handle(int number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART | SA_NOCLDSTOP;
  ::sigaction(number, &action, nullptr);
}

bool ignored(int number) {
  struct sigaction action {};
  return ::sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

// glibc's posix_spawn leaves its own two signals ignored, and its sigaction will not touch them.
void restore_reserved_signals() {
  constexpr size_t kMaskBytes = 8;
  for (int number = __SIGRTMIN; number < SIGRTMIN; ++number) {
    std::array<void (*)(int), 4> action{};  // the kernel's form: the handler comes first
    ::syscall(SYS_rt_sigaction, number, nullptr, action.data(), kMaskBytes);
    if (std::exchange(action, {})[0] == SIG_IGN) {
      ::syscall(SYS_rt_sigaction, number, action.data(), nullptr, kMaskBytes);
    }
  }
}

}  // namespace

std::atomic<int> stops{0};
std::atomic<bool> aborted{false};

bool would_count_another() { return now() - first_stop_at.load() >= kTogether; }

void install() {
  if (!ignored(SIGHUP)) handle(SIGHUP, on_signal);
  for (int number = 1; number < SIGRTMIN; ++number) {
    if (ignored(number)) handle(number, number == SIGCHLD ? SIG_DFL : do_nothing);
  }
  for (const int number : {SIGINT, SIGTERM, SIGQUIT}) handle(number, on_signal);
  for (const int number : {SIGPIPE, SIGXFSZ}) handle(number, do_nothing);
  restore_reserved_signals();
  sigset_t none;
  sigemptyset(&none);
  ::pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

WakeOnSignal::WakeOnSignal(std::atomic<uint32_t>& word) { woken_word.store(&word); }
WakeOnSignal::~WakeOnSignal() { woken_word.store(nullptr); }

void watch_children() { handle(SIGCHLD, on_signal); }

}  // namespace atmost::signals
