#include <algorithm>

#include "common/number_text.h"
#include "common/record/output_index.h"
#include "config/keys/idempotency_key.h"
#include "daemon/batch/attempt_finder.h"
#include "daemon/batch/job_results.h"
#include "daemon/web/actions.h"
#include "daemon/web/event_fields.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/pages.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr uint32_t kAttemptsOnPage = 20;
constexpr size_t kEventsOfJob = 200;
constexpr size_t kJobOutputLines = 500;
constexpr size_t kJobOutputBytes = 32 << 10;

std::string times_text(const Attempt& attempt) {
  const Outcome& outcome = attempt.outcome;
  if (outcome.started_ns == 0) return "There is no record of when it ran.";
  std::string text =
      fmt::format("Started {} on worker {} (process {})", local_time(outcome.started_ns),
                  attempt.seat + 1, attempt.worker_pid);
  if (outcome.ids.size() > 1) return text + ", in a run of jobs that were timed together.";
  if (outcome.finished_ns == 0) return text + ".";
  return text + ", and took " + duration_text(outcome.finished_ns - outcome.started_ns) + ".";
}

void add_attempts(Fields& page, ShownBatch& shown, uint64_t id) {
  const Status status = shown.ledger().at(id);
  AttemptFinder finder(shown.store, shown.batch.view);
  OutputIndex outputs = shown.outputs(RangeSet({id, id + 1}));
  const uint32_t last = status.attempt - (status.unstarted() ? 1 : 0);
  const uint32_t left_out = last - std::min(last, kAttemptsOnPage);
  for (uint32_t number = last; number > left_out; --number) {
    const Attempt& attempt = finder.find(id, number);
    const bool known = attempt.outcome.attempt == number;
    page.add("attempts",
             Fields()
                 .text("number", grouped(number))
                 .text("kind", known ? kind_of(attempt.outcome.verdict) : "in-doubt")
                 .text("ending",
                       known ? ending_text(shown.spec(), attempt.outcome.verdict) : "not on record")
                 .text("times", times_text(attempt))
                 .lines("output",
                        end_of_output(outputs.read(id, number), kJobOutputLines, kJobOutputBytes)));
  }
  page.text("attempts_left_out", left_out > 0 ? grouped(left_out) : "");
}

void add_results(Fields& fields, ShownBatch& shown, const JobLine& job) {
  const JobSpec& spec = shown.spec();
  if (spec.results.empty()) return;
  JobResults results(shown.store.dir(), spec, RangeSet({job.row.id, job.row.id + 1}));
  results.read(job);
  for (size_t i = 0; i < spec.results.size(); ++i) {
    const std::string& value = results.values()[i].text;
    if (value.empty()) continue;
    fields.flag("has_results", true)
        .add("results", Fields().text("column", spec.results[i].first).lines("value", value));
  }
}

}  // namespace

std::string job_page(ShownBatch& shown, const PageRequest& request) {
  const uint64_t id = request.number("id");
  if (id >= shown.ledger().size()) refuse("there is no such job");
  const State state = shown.ledger().at(id).state;
  Fields page = shown.live_page("");
  list_jobs(shown.store, shown.batch, RangeSet({id, id + 1}), 1, [&](const JobLine& job) {
    const std::string cause = cause_of(shown.spec(), job);
    Fields fields = job_fields(shown.spec(), job, true);
    fields.text("sentence", capitalized(label_of(state)) + (cause.empty() ? "" : ": " + cause))
        .text("advice", advice_on(state))
        .text("idempotency_key", IdempotencyKeys(shown.address.name)
                                     .of(job.row.key, shown.batch.view.record.key_attempt(id)));
    add_results(fields, shown, job);
    add_choices(fields, shown.spec(), {state});
    page.text("title", job.row.key).part("job", fields);
  });
  add_attempts(page, shown, id);
  std::vector<Event> events = shown.events();
  std::erase_if(events, [&](const Event& event) { return !event.ids.contains(id); });
  add_events(page, events, nullptr, kEventsOfJob);
  return page.flag("under_jobs", true)
      .flag("refreshes", state == State::kPending || state == State::kRunning)
      .render("job.html");
}

}  // namespace atmost::web
