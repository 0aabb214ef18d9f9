#include "daemon/batch/halts.h"

#include "common/clock.h"
#include "common/time_text.h"

namespace atmost {

std::string why_halted(const BatchView& view) {
  const JobSpec& spec = view.record.spec;
  switch (view.halt()) {
    case Halt::kRetryFor:
      return fmt::format("nothing but \"later\" for {} (retry_for)",
                         span_text(seconds(spec.retry_for)));
    case Halt::kStreak:
      if (!spec.halt_streak) return "the handler died on 5 jobs in a row (halt_streak)";
      return fmt::format("{} jobs in a row failed or ended in doubt (halt_streak)",
                         *spec.halt_streak);
    case Halt::kCannotStart:
      return "jobs cannot start, and are still pending";
    case Halt::kHaltAfter:
      return fmt::format("halt_after = {} is reached; settle those jobs, or raise it",
                         spec.halt_after);
    default:
      return "";
  }
}

}  // namespace atmost
