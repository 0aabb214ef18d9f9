// A decision takes two steps: one page says what it will do, and the next does it. The server
// remembers nothing between them. The form carries what was shown, and both steps check it.
#include <algorithm>

#include "common/number_text.h"
#include "common/text.h"
#include "config/text/unicode.h"
#include "daemon/batch/reconciler.h"
#include "daemon/service/api/decider.h"
#include "daemon/web/actions.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/pages.h"
#include "daemon/web/selection.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr uint64_t kJobsToConfirm = 100;
constexpr uint64_t kAnswersShown = 1000;
constexpr uint64_t kMostJobsDecided = 10'000'000;
constexpr size_t kMostReasonBytes = 4000;

// It changes with each event that bears on an action on the whole batch, such as that action
// itself.
uint64_t stamp_for(const PageAction& action, ShownBatch& shown) {
  const std::vector<Event> events = shown.events();
  return std::count_if(events.begin(), events.end(), [&](const Event& event) {
    return action.outdated_by.contains(event.action);
  });
}

void carry(Fields& page, std::string_view field, std::string_view value) {
  page.add("carried", Fields().text("field", field).text("value", value));
}

// Those whose newest row is not the one that they ran with: see spare_rows.h.
uint64_t count_corrected(const SpareRecord& spare, const RangeSet& ids) {
  RangeSet corrected = spare.ids;
  for (const Range range : spare.newest_in_use) corrected.erase(range);
  uint64_t count = 0;
  for (const Range range : corrected) count += ids.rank_of(range.end) - ids.rank_of(range.begin);
  return count;
}

void add_warnings(Fields& page, const PageAction& action, const BatchView& view,
                  const RangeSet& ids) {
  const Ledger& ledger = view.shown;
  const Counts counts = ledger.counts(ids);
  const auto warn = [&](uint64_t count, std::string_view what) {
    if (count == 0) return;
    const std::string who = ids.size() == 1       ? "This job"
                            : count == ids.size() ? "Each of these"
                                                  : grouped(count) + " of these";
    page.add_text("warnings", fmt::format("{} {}", who, what));
  };
  if (action.kind == Decision::Kind::kRetry) {
    warn(counts[State::kSucceeded], "succeeded. A retry has its effect a second time.");
    warn(counts.failures(),
         "may have had its effect already. If so, a retry has it a second time. "
         "Go on only if you have checked that it did not happen, and no longer can.");
    warn(count_corrected(view.record.spare, ids),
         "was submitted again with other values. A retry uses those, and not the row below.");
  }
  if (action.kind == Decision::Kind::kRetry || action.kind == Decision::Kind::kResolve) {
    const RangeSet repeated =
        ledger.select(ids, [](Status status) { return status.attempt > 1 && !status.unstarted(); });
    warn(repeated.size(),
         "had more than one attempt. What you checked must be newer than the last.");
  }
}

// decide() holds these against the batch once more, under its lock.
std::vector<Decision::Seen> as_seen(const Ledger& ledger, const RangeSet& ids) {
  if (ids.size() > kMostJobsDecided)
    refuse("that is over {} jobs; use the command", grouped(kMostJobsDecided));
  std::vector<Decision::Seen> seen;
  ledger.visit(ids, [&](Range range, Status status) {
    for (uint64_t id = range.begin; id < range.end; ++id)
      seen.push_back({id, status.attempt, status.state});
  });
  return seen;
}

void reconcile_jobs(Fields& page, ShownBatch& shown, const RangeSet& ids, const std::string& reason,
                    Decider& decider) {
  const auto decide = [&](Decision decision) {
    decision.reason = fmt::format("{} ({})", reason, decision.reason);
    decider(decision);
  };
  std::string answers;
  uint64_t told = 0;
  const auto tell = [&](const std::string& key, const std::string& result) {
    if (++told <= kAnswersShown) answers += fmt::format("{}: {}\n", printable(key), result);
  };
  const Reconciled end = reconcile(shown.store, shown.batch, ids, {decide, tell});
  if (told > kAnswersShown) answers += fmt::format("and {} more", grouped(told - kAnswersShown));
  const uint64_t left = end.left_in_doubt + end.left_failed;
  page.text("kind", left == 0 ? "succeeded" : "in-doubt")
      .text("message", fmt::format("{} settled as succeeded, {} pending again, {} not settled",
                                   grouped(end.succeeded), grouped(end.pending), grouped(left)))
      .lines("details", answers);
}

std::string next_step(const BatchView& view) {
  const StatusReport report = report_on(view);
  if (report.phase() != "stopped") return verdict_on(report).text;
  return "Nothing is working on the batch, so its pending jobs start with the next atmost run.";
}

}  // namespace

std::string confirm_page(ShownBatch& shown, const PageRequest& request) {
  const PageAction& action = action_named(request.text("do"));
  Fields page = shown.live_page(action.label);
  std::string subject = shown.address.name;
  carry(page, "do", action.name);
  if (action.on_whole_batch()) {
    carry(page, "stamp", std::to_string(stamp_for(action, shown)));
    page.text("standing", verdict_on(report_on(shown.batch.view)).text);
  } else {
    const RangeSet ids = selection_in(request, shown);
    for (const std::string field : {"job", "every"}) {
      for (const std::string& value : request.texts(field)) carry(page, field, value);
    }
    subject = counted(ids.size(), "job");
    list_jobs(shown.store, shown.batch, ids, kJobsToConfirm, [&](const JobLine& job) {
      page.add("jobs", job_fields(shown.spec(), job));
      if (ids.size() == 1) subject = job.row.key;
    });
    add_warnings(page, action, shown.batch.view, ids);
    page.flag("jobs_shown", true)
        .text("more", ids.size() > kJobsToConfirm ? grouped(ids.size() - kJobsToConfirm) : "");
  }
  return page.text("question", fmt::format(fmt::runtime(action.question), subject))
      .text("consequence", action.consequence)
      .text("button", action.label)
      .render("confirm.html");
}

std::string decide_page(ShownBatch& shown, const PageRequest& request) {
  const PageAction& action = action_named(request.text("do"));
  const std::string reason(trim(request.text("reason")));
  if (reason.empty()) refuse("say why; the reason is kept in the history");
  if (reason.size() > kMostReasonBytes || !is_utf8(reason)) {
    refuse("a reason must be text of at most {} bytes", kMostReasonBytes);
  }
  RangeSet ids;
  if (!action.on_whole_batch()) {
    ids = selection_in(request, shown);
  } else if (request.text("stamp") != std::to_string(stamp_for(action, shown))) {
    refuse(
        "the batch has changed since that page was shown. If you sent it twice, the first was "
        "carried out. Go back to the batch and look again");
  }

  Fields page = shown.live_page("Done");
  Decider decider(shown.store.dir());
  if (action.kind) {
    page.text("kind", "succeeded")
        .text("message", decider({.kind = *action.kind,
                                  .batch = shown.address.name,
                                  .state = action.becomes,
                                  .reason = reason,
                                  .kill = action.name == "kill",
                                  .seen = as_seen(shown.ledger(), ids)}));
  } else {
    reconcile_jobs(page, shown, ids, reason, decider);
  }
  return page.text("note", next_step(view_batch(shown.store, shown.address.name)))
      .render("message.html");
}

}  // namespace atmost::web
