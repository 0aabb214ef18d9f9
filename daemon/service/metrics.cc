#include "daemon/service/metrics.h"

#include <httplib.h>

#include "common/log.h"
#include "common/text.h"
#include "daemon/batch/halts.h"
#include "daemon/batch/status_report.h"
#include "daemon/hosts/shared_catalog.h"
#include "daemon/service/api/spool_record.h"
#include "daemon/service/bounded_server.h"

namespace atmost {
namespace {

std::string metric_label(std::string_view name, std::string_view value) {
  std::string out = fmt::format("{}=\"", name);
  for (const char c : value) {
    if (c == '\\' || c == '"' || c == '\n') out += '\\';
    out += c == '\n' ? 'n' : c;
  }
  return out + '"';
}

// Every figure is a gauge, since `retry` and `resolve` move jobs out of any state.
class MetricsPage {
 public:
  void begin(std::string_view name, std::string_view help) {
    name_ = name;
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} gauge\n", name, help);
  }
  void add(const std::string& labels, uint64_t value) {
    text_ += fmt::format("{}{} {}\n", name_, labels.empty() ? "" : "{" + labels + "}", value);
  }
  const std::string& text() const { return text_; }

 private:
  std::string_view name_;
  std::string text_;
};

// False if the database does not answer, which must not cost the rest of the page.
bool add_shared_reports(const Mirror& mirror, std::vector<StatusReport>& reports) {
  try {
    Store store = Store::open_to_write(mirror.dir());
    store.shared()->wants_rows = false;
    Link& link = shared_catalog(store).link();
    link.patience = 0s;
    link.set_answer_time(2s);
    for (StatusReport& report : report_on_all(store)) reports.push_back(std::move(report));
    return !link.is_away();
  } catch (const Error&) {
    return false;
  }
}

std::string metrics_of(const StateDir& dir) {
  Store store = Store::open_to_write(dir);
  std::vector<StatusReport> all = report_on_all(store);
  const Mirror* mirror = Mirror::of_process();
  const bool database_up = mirror != nullptr && add_shared_reports(*mirror, all);
  // Zeros for an unreadable batch would say that its doubts are settled.
  std::vector<StatusReport> reports = all;
  std::erase_if(reports, std::mem_fn(&StatusReport::unreadable));
  const auto labels = [](const StatusReport& report) {
    return metric_label("batch", report.name) + "," + metric_label("queue", report.queue);
  };
  MetricsPage page;
  page.begin("atmost_jobs", "Jobs of a batch, by state.");
  for (const StatusReport& report : reports) {
    for (size_t state = 0; state < kStateNames.size(); ++state) {
      page.add(labels(report) + "," + metric_label("state", kStateNames[state]),
               report.counts.by_state[state]);
    }
  }
  const auto per_batch = [&](std::string_view name, std::string_view help, const auto& figure) {
    page.begin(name, help);
    for (const StatusReport& report : reports) page.add(labels(report), figure(report));
  };
  per_batch("atmost_batch_workers", "Workers seated in a batch.", [](const StatusReport& report) {
    size_t workers = report.workers.size();
    for (const Holder& host : report.hosts.value_or(std::vector<Holder>())) workers += host.workers;
    return workers;
  });
  per_batch("atmost_batch_paused", "1 if a batch is paused.", std::mem_fn(&StatusReport::paused));
  per_batch("atmost_batch_halted", "1 if a batch has halted with jobs left.",
            [](const StatusReport& report) { return report.phase() == "halted"; });
  const auto with_cause = [&](std::string_view name, std::string_view help,
                              auto StatusReport::*cause) {
    page.begin(name, help);
    for (const StatusReport& report : reports) {
      const std::string_view why = name_of(report.*cause);
      if (!why.empty()) page.add(labels(report) + "," + metric_label("because", why), 1);
    }
  };
  with_cause("atmost_batch_halted_because", "1 for the cause of a halt.",
             &StatusReport::halted_because);
  with_cause("atmost_batch_waiting", "1 for the cause, while a batch backs off.",
             &StatusReport::waiting_because);
  per_batch("atmost_batch_due_repeats", "Jobs in doubt that will start again by themselves.",
            std::mem_fn(&StatusReport::due_repeats));
  page.begin("atmost_batch_damaged",
             "1 if a batch cannot be read, or is unfinished and has a damaged file.");
  for (const StatusReport& report : all) page.add(labels(report), report.damaged ? 1 : 0);

  if (mirror != nullptr) {
    page.begin("atmost_database_up", "1 if the database answers.");
    page.add("", database_up ? 1 : 0);
    per_batch("atmost_batch_awaits_witnesses", "1 while the database may have gone back in time.",
              [](const StatusReport& report) { return report.hosts && !report.warning.empty(); });
  }
  page.begin("atmost_workers", "Service workers that are alive, busy or not.");
  page.add("", store.wakeup().enlisted_workers());
  std::array<uint64_t, kSpoolStateNames.size()> files{};
  for (const auto& [path, entry] : load_spool_record(dir))
    ++files[static_cast<size_t>(entry.state)];
  page.begin("atmost_spool_files", "Job files in the spool folder, by state.");
  for (size_t state = 0; state < files.size(); ++state) {
    page.add(metric_label("state", kSpoolStateNames[state]), files[state]);
  }
  page.begin("atmost_build_info", "Always 1.");
  page.add(metric_label("version", ATMOST_VERSION), 1);
  return page.text();
}

// The library's server ignores SIGPIPE, which on_finish commands would inherit.
std::unique_ptr<httplib::Server> new_http_server() {
  struct sigaction ours {};
  ::sigaction(SIGPIPE, nullptr, &ours);
  auto server = std::make_unique<BoundedServer>(8 << 10, 2s);
  ::sigaction(SIGPIPE, &ours, nullptr);
  return server;
}

}  // namespace

MetricsServer::MetricsServer(const StateDir& dir, const MetricsAddress& address)
    : server_(new_http_server()) {
  server_->set_read_timeout(2, 0);
  // Before any body is read, since a small one can unpack to gigabytes.
  server_->set_pre_routing_handler(
      [](const httplib::Request& request, httplib::Response& response) {
        using Result = httplib::Server::HandlerResponse;
        if (request.method == "GET" || request.method == "HEAD") return Result::Unhandled;
        response.status = 405;
        return Result::Handled;
      });
  server_->Get("/metrics", [dir](const httplib::Request& /*request*/, httplib::Response& response) {
    try {
      response.set_content(metrics_of(dir), "text/plain; version=0.0.4; charset=utf-8");
    } catch (const std::exception& error) {
      response.status = 500;
      response.set_content(error.what(), "text/plain; charset=utf-8");
    }
  });
  if (!server_->bind_to_port(address.host, address.port)) {
    fail("cannot serve metrics on port {} of {}; change `metrics_port` or `metrics_address`",
         address.port, printable(address.host));
  }
  thread_ = std::async(std::launch::async, [this] { server_->listen_after_bind(); });
  log::info("serving metrics on port {} of {}", address.port, printable(address.host));
}

MetricsServer::~MetricsServer() {
  // stop() does nothing until the thread has begun to listen, and may be called only once then.
  while (!server_->is_running() && thread_.wait_for(1ms) != std::future_status::ready) {
  }
  server_->stop();
}

}  // namespace atmost
