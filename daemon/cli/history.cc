#include <pwd.h>

#include <algorithm>

#include "common/text.h"
#include "config/http/statuses.h"
#include "daemon/batch/decisions.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

class History {
 public:
  History(Store& store, const std::string& name, const std::optional<std::string>& key)
      : store_(store), batch_(open_batch(store, name)) {
    if (key) only_ = ids_of_keys(batch_.table, {*key}).at_rank(0);
    if (batch_.table.info().ids_are_positions) return;
    positions_.resize(batch_.table.size());
    for (uint32_t position = 0; position < positions_.size(); ++position) {
      positions_.at(batch_.table.at(position).id) = position;
    }
  }

  void print() {
    std::vector<Event> events = store_.catalog().events(batch_.view.record.name);
    // A pause, say, changes no job and concerns them all.
    std::erase_if(events, [&](const Event& event) {
      return only_ && !event.ids.contains(*only_) &&
             (!event.ids.empty() || event.action == "submit");
    });
    table_.add({"WHEN", "WHO", "WHAT", "JOB", "DETAIL"});
    auto event = events.begin();
    for (const Attempt& attempt : attempts()) {
      for (; event != events.end() && comes_before(*event, attempt.outcome); ++event) add(*event);
      add(attempt);
      if (table_.rows() >= 1000) print_result(table_.take());
    }
    for (; event != events.end(); ++event) add(*event);
    print_result(table_.take());
  }

 private:
  static bool comes_before(const Event& event, const Outcome& outcome) {
    return event.at_ns <= outcome.started_ns;
  }

  // In order of time.
  std::vector<Attempt> attempts() {
    const BatchView& view = batch_.view;
    std::vector<Attempt> all = view.recent_attempts();
    for (const JournalSummary& journal : view.journals) {
      if (const std::optional<RunningJob>& job = journal.running) {
        all.push_back({{{job->id, job->id + 1}, job->attempt, {State::kRunning}, job->started_ns},
                       journal.id.seat,
                       journal.header.pid});
      }
    }
    if (only_) {
      for (uint32_t number = 1; number <= view.shown.at(*only_).attempt; ++number) {
        if (auto found = store_.catalog().attempt_of(view.record.name, *only_, number))
          all.push_back(*found);
      }
      std::erase_if(all, [&](const Attempt& each) {
        return *only_ < each.outcome.ids.begin || *only_ >= each.outcome.ids.end;
      });
    }
    for (std::optional<Attempt> last; !only_;) {
      const std::vector<Attempt> page = store_.catalog().attempts_after(view.record.name, last);
      if (page.empty()) break;
      all.insert(all.end(), page.begin(), page.end());
      last = page.back();
    }
    // A journal may have been folded since the view was taken, and so be here twice.
    const auto order = [](const Attempt& each) {
      return std::tuple(each.outcome.started_ns, each.outcome.attempt, each.outcome.ids.begin);
    };
    std::stable_sort(all.begin(), all.end(),
                     [&](const auto& a, const auto& b) { return order(a) < order(b); });
    all.erase(std::unique(all.begin(), all.end(),
                          [&](const auto& a, const auto& b) { return order(a) == order(b); }),
              all.end());
    return all;
  }

  std::string key_of(uint64_t id) {
    if (id >= batch_.table.size()) return "?";  // submitted since the view was taken
    return printable(batch_.table.at(positions_.empty() ? id : positions_[id]).key);
  }

  std::string jobs_text(const RangeSet& ids) {
    constexpr uint64_t kNamed = 5;
    if (ids.empty()) return "-";
    if (only_) return key_of(*only_);
    if (ids.size() > kNamed)
      return fmt::format("{} and {} more", key_of(ids.at_rank(0)), grouped(ids.size() - 1));
    std::string text;
    for (uint64_t rank = 0; rank < ids.size(); ++rank)
      text += (rank > 0 ? ", " : "") + key_of(ids.at_rank(rank));
    return text;
  }

  void add(const Event& event) {
    const passwd* user = ::getpwuid(event.uid);
    table_.add(
        {rfc3339(event.at_ns),
         fmt::format("{}(uid {})", user != nullptr ? printable(user->pw_name) + " " : "",
                     event.uid),
         printable(event.action), jobs_text(event.ids),
         printable(event.detail + (event.reason.empty() ? "" : "; reason: " + event.reason))});
  }

  void add(const Attempt& attempt) {
    const Outcome& outcome = attempt.outcome;
    const State state = outcome.verdict.state;
    std::string detail(state == State::kPending ? "deferred" : name_of(state));
    if (outcome.verdict.reason != Reason::kNone)
      detail += fmt::format(" ({})", name_of(outcome.verdict.reason));
    if (outcome.verdict.exit_code != kNoExitCode)
      detail += ", " + describe_code(batch_.view.record.spec, outcome.verdict.exit_code);
    if (outcome.finished_ns != 0)
      detail += ", after " + span_text(seconds(Duration(outcome.finished_ns - outcome.started_ns)));
    table_.add({outcome.started_ns != 0 ? rfc3339(outcome.started_ns) : "unknown",
                fmt::format("worker {} (seat {})", attempt.worker_pid, attempt.seat + 1),
                fmt::format("attempt {}", outcome.attempt), jobs_text(RangeSet(outcome.ids)),
                detail});
  }

  Store& store_;
  OpenBatch batch_;
  std::optional<uint64_t> only_;
  std::vector<uint32_t> positions_;  // by id, unless they are the same
  Table table_;
};

struct HistoryOptions {
  std::string batch;
  std::optional<std::string> key;
};

int history_command(const GlobalOptions& global, const HistoryOptions& options) {
  Store store = store_holding(global, options.batch);
  History(store, options.batch, options.key).print();
  return 0;
}

}  // namespace

void add_history(CommandLine& line) {
  auto [command, options] = line.add(
      {"history", "Every submission, attempt and decision: who, when, why", "payouts A-17"},
      history_command);
  command.batch(options.batch).required();
  command.text("KEY", options.key, "Only this job's");
}

}  // namespace atmost::cli
