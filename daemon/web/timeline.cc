#include "daemon/web/timeline.h"

#include <algorithm>
#include <map>
#include <set>

#include "common/number_text.h"
#include "daemon/web/event_fields.h"
#include "daemon/web/timeline_lanes.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr double kMarkPlaces = 80;  // marks of one kind that would overlap are drawn as one
constexpr double kNarrowestWait = 0.004;

constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kSigns = {{
    {"kill", "Killed"},
    {"submit", "Submitted"},
    {"halted", "Halted"},
    {"paused", "Paused"},
    {"decision", "Decision"},
}};

// From an answer of "later" until something starts again, or the batch is stopped.
std::vector<Period> waits_in(const AttemptSample& sample, const std::vector<Event>& events,
                             int64_t last_ns) {
  std::set<int64_t> ends = {last_ns};
  for (const SampledAttempt& each : sample.attempts) ends.insert(each.period.begin_ns);
  for (const Event& event : events) {
    if (sign_of(event) == "halted" || sign_of(event) == "paused") ends.insert(event.at_ns);
  }
  std::map<int64_t, int64_t> begins;  // by their ends
  for (const SampledAttempt& each : sample.attempts) {
    if (kind_of(each.attempt.outcome.verdict) != "later") continue;
    const auto end = ends.upper_bound(each.period.end_ns);
    if (end != ends.end()) begins.try_emplace(*end, each.period.end_ns);
  }
  std::vector<Period> waits;
  waits.reserve(begins.size());
  for (const auto& [end_ns, begin_ns] : begins) waits.push_back({begin_ns, end_ns});
  return waits;
}

class Timeline {
 public:
  Timeline(const AttemptSample& sample, const std::vector<Event>& events, bool under_way)
      : sample_(sample), events_(events), axis_(busy_periods(under_way)) {}

  Fields draw(JobTable& table) {
    const bool by_worker = fits_worker_lanes(sample_);
    if (by_worker) add_worker_lanes(fields_, axis_, sample_, table);
    if (!by_worker) add_rate_lanes(fields_, axis_, sample_);
    for (const SampledAttempt& each : sample_.attempts) {
      const Verdict& verdict = each.attempt.outcome.verdict;
      if (by_worker) drawn_.insert(kind_of(verdict));
      if (was_killed(verdict)) drawn_.insert("kill");
      lost_an_end_ |= verdict.reason == Reason::kWorkerDied;
    }
    add_marks();
    add_shades();
    add_ticks();
    for (const auto& [kind, label] : kAttemptKinds) add_to_legend("fills", kind, label);
    for (const auto& [kind, label] : kSigns) add_to_legend("signs", kind, label);
    add_to_legend("shades", "wait", "Waiting to try again");
    add_to_legend("shades", "skipped", "Idle time, cut short");
    fields_.text("caption", caption(by_worker))
        .text("description",
              fmt::format("{} from {} to {}", counted(sample_.total, "attempt"),
                          local_time(axis_.time_at(0)), local_time(axis_.time_at(1))));
    return std::move(fields_);
  }

 private:
  std::vector<Period> busy_periods(bool under_way) const {
    std::vector<Period> busy;
    busy.reserve(sample_.attempts.size() + events_.size() + 1);
    for (const SampledAttempt& each : sample_.attempts) busy.push_back(each.period);
    for (const Event& event : events_) busy.push_back({event.at_ns, event.at_ns});
    if (under_way) busy.push_back({wall_time_ns(), 0});
    return busy;
  }

  void add_marks() {
    std::map<std::pair<int, std::string_view>, std::vector<const Event*>> marks;
    for (const Event& event : events_) {
      const auto place = static_cast<int>(axis_.place_of(event.at_ns) * kMarkPlaces);
      marks[{place, sign_of(event)}].push_back(&event);
    }
    for (const auto& [where, together] : marks) {
      const Event& first = *together.front();
      const size_t others = together.size() - 1;
      drawn_.insert(where.second);
      fields_.add(
          "marks",
          Fields()
              .text("kind", where.second)
              .text("x", percent_text(axis_.place_of(first.at_ns)))
              .flag("rule", where.second != "submit")
              .text("tip", fmt::format("{} {}: {}{}", local_time(first.at_ns, "%H:%M:%S"),
                                       first.action, first.detail,
                                       others > 0 ? "; and " + grouped(others) + " more" : "")));
    }
  }

  void add_shades() {
    for (const Period& cut : axis_.cuts()) {
      drawn_.insert("skipped");
      fields_.add(
          "cuts",
          stretch_fields(axis_, cut, 0).text("tip", "idle for " + duration_text(cut.length_ns())));
    }
    for (const Period& wait : waits_in(sample_, events_, axis_.time_at(1))) {
      if (axis_.place_of(wait.end_ns) - axis_.place_of(wait.begin_ns) < kNarrowestWait) continue;
      drawn_.insert("wait");
      fields_.add(
          "waits",
          stretch_fields(axis_, wait, 0).text("tip", "waited " + duration_text(wait.length_ns())));
    }
  }

  void add_ticks() {
    constexpr std::array<std::string_view, 5> kPlaces = {"first", "minor", "middle", "minor",
                                                         "last"};
    std::string last_day;
    for (size_t i = 0; i < kPlaces.size(); ++i) {
      const double place = static_cast<double>(i) / (kPlaces.size() - 1);
      const int64_t ns = axis_.time_at(place);
      std::string time = local_time(ns, "%H:%M:%S");
      if (axis_.seconds_across() < 10) {
        time += fmt::format(".{:03}", ns / 1'000'000 % 1000)
                    .substr(0, axis_.seconds_across() < 1 ? 4 : 2);
      }
      const std::string day = local_time(ns, "%Y-%m-%d");
      fields_.add("ticks", Fields()
                               .text("place", kPlaces[i])
                               .text("x", percent_text(place))
                               .text("time", time)
                               .text("day", day != last_day ? day : ""));
      if (kPlaces[i] != "minor") last_day = day;  // which a narrow screen hides
    }
  }

  void add_to_legend(const std::string& list, std::string_view kind, std::string_view label) {
    if (drawn_.contains(kind)) fields_.add(list, Fields().text("kind", kind).text("label", label));
  }

  std::string caption(bool by_worker) const {
    std::string text = by_worker ? "" : "How fast attempts ended; each row has its own scale. ";
    if (by_worker && lost_an_end_)
      text += "A killed worker leaves no time of death, so it is marked where its job began. ";
    if (!sample_.complete) {
      text +=
          fmt::format("Drawn from an even sample of the {}. ", counted(sample_.total, "attempt"));
    }
    if (sample_.untimed > 0) {
      text += fmt::format("No time is on record for {}{}.", sample_.complete ? "" : "about ",
                          counted(sample_.untimed, "attempt"));
    }
    return text;
  }

  const AttemptSample& sample_;
  const std::vector<Event>& events_;
  TimeAxis axis_;
  Fields fields_;
  bool lost_an_end_ = false;
  std::set<std::string_view> drawn_;  // the kinds that the legend must explain
};

}  // namespace

Fields timeline_fields(OpenBatch& batch, const AttemptSample& sample,
                       const std::vector<Event>& events) {
  const bool under_way =
      report_on(batch.view).phase() == "running" || batch.view.has_waiting_workers;
  return Timeline(sample, events, under_way).draw(batch.table);
}

}  // namespace atmost::web
