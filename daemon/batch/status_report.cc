#include "daemon/batch/status_report.h"

#include "common/json_text.h"

namespace atmost {

std::string_view StatusReport::phase() const {
  if (counts.unfinished() == 0) return "finished";
  if (paused) return "paused";
  if (halted) return "halted";
  if (!workers.empty()) return "running";
  return served ? "waiting" : "stopped";
}

std::optional<double> StatusReport::seconds_left() const {
  if (phase() != "running" || jobs_per_second <= 0) return std::nullopt;
  return static_cast<double>(counts.unfinished()) / jobs_per_second;
}

std::string StatusReport::json() const {
  std::string out = "{\"name\":";
  append_json_string(out, name);
  out += fmt::format(",\"total\":{},\"counts\":{{", counts.total());
  for (size_t state = 0; state < kStateNames.size(); ++state) {
    out += fmt::format("{}\"{}\":{}", state > 0 ? "," : "", kStateNames[state],
                       counts.by_state[state]);
  }
  out += "},\"workers\":[";
  for (const WorkerReport& worker : workers) {
    out += fmt::format("{}{{\"pid\":{},\"seat\":{}}}", out.ends_with('[') ? "" : ",", worker.pid,
                       worker.seat);
  }
  const std::optional<double> left = seconds_left();
  out += fmt::format(
      "],\"phase\":\"{}\",\"paused\":{},\"rate\":{:.3f},\"seconds_left\":{},\"queue\":", phase(),
      paused, jobs_per_second, left ? fmt::format("{:.1f}", *left) : "null");
  append_json_string(out, queue);
  return out + "}";
}

StatusReport report_on(const BatchView& view) {
  const BatchRecord& record = view.record;
  StatusReport report{record.name,   record.spec.queue, record.served,
                      record.paused, view.halted(),     view.counts};
  report.warning = warning_about(view);
  report.damaged = !view.damaged.empty();
  for (const JournalSummary& journal : view.journals) {
    if (!journal.alive) continue;
    report.workers.push_back({journal.header.pid, journal.id.seat + 1, journal.running});
    uint64_t ended = 0;
    for (const Outcome& outcome : journal.outcomes) ended += outcome.ids.size();
    const Duration age = now().time_since_epoch() - Duration(journal.header.opened_steady_ns);
    if (age > 0s) report.jobs_per_second += static_cast<double>(ended) / seconds(age);
  }
  return report;
}

std::vector<StatusReport> report_on_all(Store& store) {
  std::vector<StatusReport> reports;
  for (const std::string& name : store.catalog().names()) {
    BatchView view{.record = store.record_of(name)};
    if (view.record.finished && view.record.ledger.in_state(State::kPending).empty()) {
      view.refresh();
    } else {
      view = view_batch(store, name);
    }
    reports.push_back(report_on(view));
  }
  return reports;
}

int exit_code_for(const Counts& counts) {
  if (counts.unfinished() + counts[State::kCancelled] > 0) return 4;
  if (counts[State::kInDoubt] > 0) return 3;
  return counts[State::kFailed] > 0 ? 1 : 0;
}

}  // namespace atmost
