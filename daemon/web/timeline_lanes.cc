#include "daemon/web/timeline_lanes.h"

#include <algorithm>
#include <map>
#include <set>

#include "common/number_text.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr size_t kMostLanes = 32;
constexpr size_t kMostBars = 1500;
constexpr size_t kColumns = 64;

std::string rate_text(double per_second) {
  if (per_second >= 10) return grouped(static_cast<uint64_t>(per_second)) + "/s";
  if (per_second >= 1) return fmt::format("{:.1f}/s", per_second);
  if (per_second * 60 >= 1) return fmt::format("{:.0f}/min", per_second * 60);
  return fmt::format("{:.1f}/h", per_second * 3600);
}

std::string bar_tip(const JobSpec& spec, const SampledAttempt& each, const std::string& key) {
  const Outcome& outcome = each.attempt.outcome;
  const uint64_t others = outcome.ids.size() - 1;
  return fmt::format(
      "{}{}: {}; {}, {}", key, others > 0 ? " and " + grouped(others) + " more" : "",
      ending_text(spec, outcome.verdict), local_time(each.period.begin_ns, "%H:%M:%S"),
      each.period.length_ns() > 0 ? duration_text(each.period.length_ns()) : "end unknown");
}

struct RateColumn {
  uint64_t attempts = 0;
  uint64_t kills = 0;
  bool sampled = false;
};

Fields rate_lane(const TimeAxis& axis, std::string_view kind, std::string_view label,
                 const std::array<RateColumn, kColumns>& columns) {
  uint64_t highest = 0;
  uint64_t total = 0;
  std::string about;
  for (const RateColumn& column : columns) {
    highest = std::max(highest, column.attempts);
    total += column.attempts;
    if (column.sampled) about = "about ";
  }
  const auto rate = [&](uint64_t attempts) {
    return rate_text(static_cast<double>(attempts) * kColumns / axis.seconds_across());
  };
  Fields lane;
  lane.text("label", label)
      .text("scale",
            kind == "succeeded" ? "up to " + rate(highest) : about + counted(total, "attempt"))
      .text("size", kind == "succeeded" ? "tall" : "strip");
  for (size_t i = 0; i < kColumns; ++i) {
    const auto [attempts, kills, sampled] = columns[i];
    if (attempts == 0) continue;
    const double place = static_cast<double>(i) / kColumns;
    const double height =
        std::max(0.85 * static_cast<double>(attempts) / static_cast<double>(highest), 0.03);
    lane.add("bars", Fields()
                         .text("kind", kind)
                         .text("x", percent_text(place))
                         .text("width", percent_text(0.88 / kColumns))
                         .text("y", percent_text(1 - height))
                         .text("height", percent_text(height))
                         .text("tip", fmt::format("{}: {}{} ({})",
                                                  local_time(axis.time_at(place), "%H:%M:%S"),
                                                  sampled ? "about " : "",
                                                  counted(attempts, "attempt"), rate(attempts))));
    if (kills == 0) continue;
    lane.add("kills", Fields()
                          .text("x", percent_text(place + 0.44 / kColumns))
                          .text("tip", counted(kills, "kill")));
  }
  return lane;
}

}  // namespace

bool was_killed(const Verdict& verdict) {
  return verdict.reason == Reason::kWorkerDied || verdict.reason == Reason::kHandlerDied ||
         verdict.reason == Reason::kSignal || verdict.reason == Reason::kTimeout;
}

Fields stretch_fields(const TimeAxis& axis, Period period, double least_width) {
  const double begin = std::min(axis.place_of(period.begin_ns), 1 - least_width);
  const double width = std::max(axis.place_of(period.end_ns) - begin, least_width);
  return std::move(Fields().text("x", percent_text(begin)).text("width", percent_text(width)));
}

bool fits_worker_lanes(const AttemptSample& sample) {
  if (!sample.complete || sample.total > kMostBars) return false;
  std::set<uint32_t> seats;
  for (const SampledAttempt& each : sample.attempts) seats.insert(each.attempt.seat);
  return seats.size() <= kMostLanes;
}

void add_worker_lanes(Fields& timeline, const TimeAxis& axis, const AttemptSample& sample,
                      JobTable& table) {
  std::vector<const SampledAttempt*> bars;
  RangeSet ids;
  for (const SampledAttempt& each : sample.attempts) {
    if (each.id != each.attempt.outcome.ids.begin) continue;
    bars.push_back(&each);
    ids.insert({each.id, each.id + 1});
  }
  // Drawn first, so that they cover nothing that matters more.
  std::stable_partition(bars.begin(), bars.end(), [](const SampledAttempt* each) {
    return each->attempt.outcome.verdict.state == State::kSucceeded;
  });
  const std::map<uint64_t, std::string> keys = short_keys_of(table, ids);
  std::map<uint32_t, Fields> lanes;
  for (const SampledAttempt* each : bars) {
    const Verdict& verdict = each->attempt.outcome.verdict;
    const std::string tip = bar_tip(table.spec(), *each, keys.at(each->id));
    const double least_width = verdict.state == State::kSucceeded ? 0.002 : 0.012;
    const double end = axis.place_of(each->period.end_ns);
    Fields& lane = lanes[each->attempt.seat];
    lane.add("bars", stretch_fields(axis, each->period, least_width)
                         .text("kind", kind_of(verdict))
                         .text("y", "3")
                         .text("height", "16")
                         .flag("parted", end - axis.place_of(each->period.begin_ns) > 0.008)
                         .text("tip", tip));
    if (!was_killed(verdict)) continue;
    const double bar_end = std::max(end, axis.place_of(each->period.begin_ns) + least_width);
    lane.add("kills", Fields().text("x", percent_text(std::min(bar_end, 1.0))).text("tip", tip));
  }
  for (auto& [seat, lane] : lanes) {
    timeline.add("lanes",
                 lane.text("label", fmt::format("Worker {}", seat + 1)).text("size", "lane"));
  }
}

void add_rate_lanes(Fields& timeline, const TimeAxis& axis, const AttemptSample& sample) {
  std::map<std::string_view, std::array<RateColumn, kColumns>> by_kind;
  for (const SampledAttempt& each : sample.attempts) {
    const Verdict& verdict = each.attempt.outcome.verdict;
    const auto place = static_cast<size_t>(axis.place_of(each.ended_ns()) * kColumns);
    RateColumn& column = by_kind[kind_of(verdict)][std::min(place, kColumns - 1)];
    column.attempts += each.weight;
    column.sampled |= each.weight > 1;
    if (was_killed(verdict)) column.kills += each.weight;
  }
  for (const auto& [kind, label] : kAttemptKinds) {
    if (kind == "running" || !by_kind.contains(kind)) continue;
    timeline.add("lanes", rate_lane(axis, kind, label, by_kind[kind]));
  }
}

}  // namespace atmost::web
