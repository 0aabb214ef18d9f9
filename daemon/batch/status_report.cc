#include "daemon/batch/status_report.h"

#include "common/json_text.h"
#include "common/text.h"
#include "common/time_text.h"
#include "config/job/job_table.h"
#include "config/text/unicode.h"
#include "daemon/batch/halts.h"

namespace atmost {
namespace {

StatusReport report_for_list(Store& store, const std::string& name) {
  BatchView view{.record = store.record_of(name)};
  if (view.record.sharing) return report_on(view_batch(store.dir(), std::move(view.record)));
  if (view.record.finished && view.record.ledger.in_state(State::kPending).empty()) {
    view.refresh();
    return report_on(view);
  }
  view = view_batch(store, name);
  StatusReport report = report_on(view);
  try {
    JobTable::open(store.dir().batch_named(name).rows(view.record.rows_serial));
  } catch (const DamageError& error) {
    // Unless a submission has just replaced them.
    if (!report.damaged && store.catalog().revision(name) == view.record.revision) {
      report.damaged = true;
      report.warning = fmt::format("{}: {}", printable(name), error.what());
    }
  }
  return report;
}

}  // namespace

std::string_view StatusReport::phase() const {
  if (unreadable) return "damaged";
  if (finished()) return "finished";
  if (paused) return "paused";
  if (halted) return "halted";
  if (waiting_because != Slowdown::kNone && has_waiting_workers) return "waiting";
  if (!workers.empty() || (hosts && counts[State::kRunning] > 0)) return "running";
  return served ? "waiting" : "stopped";
}

std::optional<double> StatusReport::seconds_left() const {
  if (phase() != "running" || jobs_per_second <= 0) return std::nullopt;
  return static_cast<double>(counts.unfinished()) / jobs_per_second;
}

std::string StatusReport::json() const {
  std::string out = "{\"name\":";
  append_json_string(out, name);
  if (unreadable) return out + R"(,"total":null,"counts":null,"workers":[],"phase":"damaged"})";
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
  const auto add = [&](std::string_view field, std::string_view text) {
    out += text.empty() ? fmt::format(",\"{}\":null", field)
                        : fmt::format(",\"{}\":\"{}\"", field, text);
  };
  add("halted_because", name_of(halted_because));
  add("waiting_because", name_of(waiting_because));
  add("waiting_until", waiting_because != Slowdown::kNone ? rfc3339(waiting_until_ns) : "");
  if (hosts) {
    out += ",\"hosts\":[";
    for (const Holder& host : *hosts) {
      out += fmt::format(R"({}{{"id":"{}","workers":{},"jobs_held":{},"lost":{},"name":)",
                         out.ends_with('[') ? "" : ",", host.id, host.workers, host.jobs.size(),
                         host.silent);
      append_json_string(out, host.name);
      out += '}';
    }
    out += ']';
  }
  return out + fmt::format(",\"due_repeats\":{}}}", due_repeats);
}

StatusReport report_on(const BatchView& view) {
  const BatchRecord& record = view.record;
  StatusReport report{record.name,   record.spec.queue, record.served,
                      record.paused, view.halted(),     view.counts};
  report.warning = warning_about(view);
  report.damaged = !view.damaged.empty();
  report.due_repeats = view.due.size();
  if (!report.finished()) report.halted_because = view.halt();
  if (!report.finished() && !report.halted && !report.paused) {
    report.waiting_because = view.slowdown;
    report.waiting_until_ns = view.waiting_until_ns;
    report.has_waiting_workers = view.has_waiting_workers;
  }
  if (record.sharing) {
    report.hosts = record.sharing->holders;
    for (const Holder& host : *report.hosts) report.jobs_per_second += host.jobs_per_second;
  }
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
    try {
      reports.push_back(report_for_list(store, name));
    } catch (const Error& error) {
      // The name may be what is damaged, and one byte that is not UTF-8 voids a page of metrics.
      reports.push_back({.name = is_utf8(name) ? name : name.substr(0, ascii_prefix(name)) + "?",
                         .warning = fmt::format("{}: {}", printable(name), error.what()),
                         .damaged = true,
                         .unreadable = true});
    }
  }
  return reports;
}

int exit_code_for(const Counts& counts) {
  if (counts.unfinished() + counts[State::kCancelled] > 0) return 4;
  if (counts[State::kInDoubt] > 0) return 3;
  return counts[State::kFailed] > 0 ? 1 : 0;
}

}  // namespace atmost
