#include "common/signals.h"

#include <csignal>

namespace atmost::signals {
namespace {

std::atomic<std::atomic<uint32_t>*> nudged_word{nullptr};

void on_signal(int number) {
  if (number == SIGQUIT) aborted.store(true);
  if (number != SIGCHLD) ++stops;
  if (std::atomic<uint32_t>* word = nudged_word.load()) ++*word;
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

}  // namespace

std::atomic<int> stops{0};
std::atomic<bool> aborted{false};

void install() {
  if (!ignored(SIGHUP)) handle(SIGHUP, on_signal);
  for (int number = 1; number < SIGRTMIN; ++number) {
    if (ignored(number)) handle(number, number == SIGCHLD ? SIG_DFL : do_nothing);
  }
  for (const int number : {SIGINT, SIGTERM, SIGQUIT}) handle(number, on_signal);
  for (const int number : {SIGPIPE, SIGXFSZ}) handle(number, do_nothing);
  sigset_t none;
  sigemptyset(&none);
  ::pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

Nudge::Nudge(std::atomic<uint32_t>& word) { nudged_word.store(&word); }
Nudge::~Nudge() { nudged_word.store(nullptr); }

void watch_children() { handle(SIGCHLD, on_signal); }

}  // namespace atmost::signals
