// What the daemon and whoever runs it tell each other: signals one way; the log, readiness and the
// watchdog the other. Without systemd the last two go nowhere.
#pragma once

#include "common/os/wakeup.h"

namespace atmost {

// To the journal, with priorities, if that is where standard error leads; else to standard error.
void start_daemon_log();

// One per process. SIGTERM and SIGINT show in signals::stopping(), and every signal wakes the
// coordinators, since it may be delivered to a thread other than the one that sleeps there.
class Supervisor {
 public:
  explicit Supervisor(const Wakeup& wakeup);
  Supervisor(const Supervisor&) = delete;
  ~Supervisor();

  // Whether a SIGHUP has come since the last call.
  static bool wants_reload();

  static void say_ready();
  static void say_reloading();
  // From now on the process has a few seconds to end, after which it just exits: that is as safe
  // as any crash, and better than a stop that hangs on somebody's lock or on_finish command.
  static void say_stopping();
  // Feeds the watchdog if that is due, and returns when it next will be.
  Instant say_alive();

 private:
  Duration watchdog_every_ = 1h;
  Instant watchdog_due_;
};

}  // namespace atmost
