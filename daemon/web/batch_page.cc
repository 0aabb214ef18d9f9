#include <algorithm>

#include "common/number_text.h"
#include "common/time_text.h"
#include "daemon/batch/halts.h"
#include "daemon/web/actions.h"
#include "daemon/web/batch_sections.h"
#include "daemon/web/event_fields.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/pages.h"
#include "daemon/web/timeline.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

// How much a page holds. A live one is made again and again, and has links to the rest.
struct PageDepth {
  uint64_t attempts_of_a_kind;
  uint64_t jobs_sorted;
  size_t jobs;
  size_t events;
};
constexpr PageDepth kLiveDepth{2000, 2000, 100, 200};
constexpr PageDepth kReportDepth{20'000, 30'000, 300, 2000};

// Why it stands as it does, and what would move it on.
std::string phase_note(const StatusReport& report, const BatchView& view) {
  const std::string_view phase = report.phase();
  if (phase == "paused") return "Nothing more starts until it is resumed.";
  if (phase != "halted" && phase != "stopped" && view.slowdown != Slowdown::kNone) {
    return fmt::format("{} The next try is at {}.",
                       view.slowdown == Slowdown::kCannotStart ? "Its jobs cannot start."
                                                               : "A job was told to try later.",
                       local_time(view.waiting_until_ns));
  }
  if (phase == "waiting") return "The service has no free worker for it yet.";
  if (phase == "stopped") {
    return "Nothing is working on it. The same atmost run command as before starts the pending "
           "jobs, and no others.";
  }
  if (phase == "halted") {
    return fmt::format("Why: {}.{}", why_halted(view),
                       view.halt() == Halt::kHaltAfter
                           ? ""
                           : " Once the cause is mended, resume it or run it again.");
  }
  if (phase != "running") return "";
  const std::optional<double> left = report.seconds_left();
  return fmt::format("On {}{}.", counted(report.workers.size(), "worker"),
                     left ? ", with about " + span_text(*left) + " to go" : "");
}

std::string when_note(const AttemptSample& sample) {
  if (sample.attempts.empty()) return "";
  Period whole = sample.attempts.front().period;
  for (const SampledAttempt& each : sample.attempts) {
    whole.end_ns = std::max(whole.end_ns, each.period.end_ns);
  }
  const std::string end = local_time(whole.end_ns);
  if (end == local_time(whole.begin_ns)) return fmt::format("It ran at {}.", end);
  const bool one_day = end.starts_with(local_time(whole.begin_ns, "%Y-%m-%d"));
  return fmt::format("It ran from {}{} to {}.", sample.complete ? "" : "about ",
                     local_time(whole.begin_ns, "%Y-%m-%d %H:%M:%S"),
                     one_day ? local_time(whole.end_ns, "%H:%M:%S %Z") : end);
}

std::string render_batch(Fields page, ShownBatch& shown, bool live) {
  const PageDepth depth = live ? kLiveDepth : kReportDepth;
  const StatusReport report = report_on(shown.batch.view);
  const std::vector<Event> events = shown.events();
  const AttemptSample sample =
      sample_attempts(shown.store, shown.batch.view, events, depth.attempts_of_a_kind);
  const Sentence verdict = verdict_on(report);
  page.part("verdict", Fields().text("kind", verdict.kind).text("sentence", verdict.text))
      .text("warning", capitalized(report.warning))
      .flag("has_jobs", report.counts.total() > 0);
  const std::string note =
      report.phase() == "finished" ? when_note(sample) : phase_note(report, shown.batch.view);
  if (!note.empty()) page.add_text("notes", note);
  const BatchView& view = shown.batch.view;
  if (!view.due.empty()) {
    page.add_text(
        "notes",
        fmt::format("{} in doubt will be repeated under the same idempotency key (idempotent_for).",
                    counted(view.due.size(), "job")));
  }
  if (view.halted()) page.lines("halt_cause", end_of_output(view.record.halt_cause, 10, 2000));
  add_offers(page, view);
  add_counts(page, shown, live);
  if (!sample.attempts.empty()) {
    page.part("timeline", timeline_fields(shown.batch, sample, events));
  }
  add_attention(page, shown, depth.jobs_sorted, depth.jobs);
  add_events(page, events, &shown.batch.table, depth.events);
  return page.render("batch.html");
}

}  // namespace

std::string batch_page(ShownBatch& shown) {
  return render_batch(shown.live_page(shown.address.name).flag("refreshes", true), shown, true);
}

std::string report_page(ShownBatch& shown) {
  return render_batch(shown.live_page(shown.address.name)
                          .flag("live", false)
                          .text("made_at", local_time(wall_time_ns())),
                      shown, false);
}

}  // namespace atmost::web
