#include "daemon/service/supervisor.h"

#include <spdlog/sinks/systemd_sink.h>
#include <spdlog/spdlog.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "common/log.h"
#include "common/os/signals.h"

namespace atmost {
namespace {

// Within the ten seconds that supervisord allows.
constexpr unsigned kStopGraceSeconds = 8;

std::atomic<const Wakeup*> supervised_wakeup{nullptr};
std::atomic<bool> reload_wanted{false};

void on_daemon_signal(int number) {
  const int saved = errno;
  if (number == SIGHUP) {
    reload_wanted.store(true);
  } else {
    ++signals::stops;
    if (number == SIGQUIT) signals::aborted.store(true);
  }
  if (const Wakeup* wakeup = supervised_wakeup.load()) wakeup->wake(Wakeup::kCoordinators);
  errno = saved;
}

void on_grace_over(int /*number*/) {
  constexpr std::string_view kMessage = "atmostd: stopped without waiting for work in hand\n";
  [[maybe_unused]] const ssize_t put = ::write(STDERR_FILENO, kMessage.data(), kMessage.size());
  ::_exit(0);
}

void handle_daemon_signal(int number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  ::sigaction(number, &action, nullptr);
}

// The variable is inherited, so it is compared with the stream: see systemd.exec(5).
bool stderr_is_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && ::fstat(STDERR_FILENO, &status) == 0 &&
         stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

}  // namespace

void start_daemon_log() {
  if (!stderr_is_journal()) return log::to_stderr("atmostd");
  spdlog::set_default_logger(std::make_shared<spdlog::logger>(
      "atmostd", std::make_shared<spdlog::sinks::systemd_sink_mt>()));
}

Supervisor::Supervisor(const Wakeup& wakeup) {
  supervised_wakeup.store(&wakeup);
  signals::install();
  for (const int number : {SIGHUP, SIGINT, SIGTERM, SIGQUIT}) {
    handle_daemon_signal(number, on_daemon_signal);
  }
  if (uint64_t limit_us = 0; ::sd_watchdog_enabled(0, &limit_us) > 0) {
    watchdog_every_ = std::chrono::microseconds(limit_us) / 4;
  }
}

Supervisor::~Supervisor() { supervised_wakeup.store(nullptr); }

bool Supervisor::wants_reload() { return reload_wanted.exchange(false); }

void Supervisor::say_ready() { ::sd_notify(0, "READY=1"); }

void Supervisor::say_reloading() { ::sd_notify(0, "RELOADING=1"); }

void Supervisor::say_stopping() {
  ::sd_notify(0, "STOPPING=1");
  handle_daemon_signal(SIGALRM, on_grace_over);
  ::alarm(kStopGraceSeconds);
}

Instant Supervisor::say_alive() {
  if (now() >= watchdog_due_) {
    ::sd_notify(0, "WATCHDOG=1");
    watchdog_due_ = now() + watchdog_every_;
  }
  return watchdog_due_;
}

}  // namespace atmost
