// The progress line on standard error: a bar on a terminal, and elsewhere a line now and then.
#pragma once

#include <unistd.h>

#include "common/text.h"
#include "daemon/batch/batch_run.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {

class Progress final : public RunObserver {
 public:
  // A command that does nothing but wait says so sooner.
  explicit Progress(Duration first_line = 5s)
      : due_(now() + (screen_.redraws() ? 100ms : first_line)) {}

  Duration interval() const override { return screen_.redraws() ? 200ms : 5s; }

  void show(const StatusReport& report) override {
    if (now() < due_) return;
    due_ = now() + (screen_.redraws() ? interval() / 2 : interval());
    screen_.show(
        {printable(report.name) + "  " + progress_text(report, screen_.redraws() ? 20 : 0)});
  }

  void clear() override { screen_.clear(); }

 private:
  Screen screen_{STDERR_FILENO, /*may_redraw=*/true};
  Instant due_;
};

}  // namespace atmost::cli
