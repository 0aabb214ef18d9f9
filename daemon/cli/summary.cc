#include "daemon/cli/summary.h"

#include "common/text.h"
#include "daemon/batch/job_listing.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/progress.h"

namespace atmost::cli {
namespace {

class Summary {
 public:
  Summary(const Retyping& typed, Store& store, const std::string& name, const RangeSet* ids)
      : typed_(typed),
        store_(store),
        batch_(open_batch(store, name)),
        ids_(ids != nullptr ? *ids : batch_.view.shown.all()),
        counts_(batch_.view.shown.counts(ids_)) {}

  int print() {
    print_result(fmt::format("{}: {}\n", printable(batch_.view.record.name), counts_text(counts_)));
    if (counts_[State::kFailed] > 0) explain_failed();
    if (counts_[State::kInDoubt] > 0) explain_doubts();
    if (counts_[State::kPending] > 0) explain_pending();
    return exit_code_for(counts_);
  }

 private:
  void suggest(std::string_view command, std::string_view rest, std::string_view purpose) {
    advice_.add({fmt::format("  {}:", purpose),
                 fmt::format("atmost {} {}{}{}", command, shell_word(batch_.view.record.name),
                             state_dir_words(typed_.global), rest)});
  }

  // Returns the first key, ready to be typed.
  std::string name_jobs(State state, uint64_t at_most) {
    const RangeSet ids =
        batch_.view.shown.select(ids_, [&](Status status) { return status.state == state; });
    Table table;
    std::string first;
    list_jobs(store_, batch_, ids, at_most, [&](const JobLine& job) {
      if (first.empty())
        first = (job.row.key.starts_with('-') ? " -- " : " ") + shell_word(job.row.key);
      table.add({"  " + printable(job.row.key), job.exit_code()
                                                    ? fmt::format("exit code {}", *job.exit_code())
                                                    : std::string(name_of(job.status.reason))});
    });
    print_result(table.take());
    if (ids.size() > at_most)
      print_result(fmt::format("  and {} more\n", grouped(ids.size() - at_most)));
    print_result("Next:\n");
    if (ids.size() > at_most)
      suggest("jobs", fmt::format(" --state {}", name_of(state)), "list them all");
    return first;
  }

  void explain_failed() {
    print_result("\nFailed:\n");
    suggest("logs", name_jobs(State::kFailed, 10), "see what it printed");
    suggest("retry", " --state failed --reason \"...\"", "make them pending again");
    print_result(advice_.take());
  }

  void explain_doubts() {
    print_result(
        "\nIn doubt (each may have had its effect, and will not start again by itself):\n");
    const std::string key = name_jobs(State::kInDoubt, 50);
    if (!batch_.view.record.spec.reconcile.empty()) suggest("reconcile", "", "ask about each");
    suggest("logs", key, "see what it printed");
    suggest("resolve", " --as succeeded --reason \"...\"" + key, "if it did happen");
    suggest("retry", " --reason \"...\"" + key, "if it did not");
    print_result(advice_.take());
  }

  void explain_pending() {
    const BatchRecord& record = batch_.view.record;
    if (batch_.view.halted()) {
      print_result(fmt::format(
          "\nHalted by halt_after = {}. To go on, retry or resolve those jobs, or raise it.\n",
          record.spec.halt_after));
    } else if (record.paused) {
      print_result(fmt::format("\nThe batch is paused; `atmost resume {}{}` lifts that.\n",
                               shell_word(record.name), state_dir_words(typed_.global)));
    } else if (!record.served && !typed_.run_words.empty()) {
      print_result(fmt::format("\nTo start the rest: atmost run {}{}\n", typed_.run_words,
                               state_dir_words(typed_.global)));
    }
  }

  const Retyping& typed_;
  Store& store_;
  OpenBatch batch_;
  RangeSet ids_;
  Counts counts_;
  Table advice_;
};

}  // namespace

int sum_up(const Retyping& typed, Store& store, const std::string& name, const RangeSet* ids) {
  return Summary(typed, store, name, ids).print();
}

int wait_for_jobs(const Retyping& typed, Store& store, const std::string& name,
                  const RangeSet* ids) {
  Progress progress;
  for (Duration pause = 1ms;; pause = std::min<Duration>(pause * 3 / 2, 100ms)) {
    const BatchView view = view_batch(store, name);
    if (!view.damaged.empty()) throw DamageError(warning_about(view));
    const Counts counts = ids != nullptr ? view.shown.counts(*ids) : view.counts;
    if (counts[State::kRunning] == 0 && (counts[State::kPending] == 0 || view.halted())) break;
    progress.show(report_on(view));
    nap(pause);
  }
  progress.clear();
  return sum_up(typed, store, name, ids);
}

}  // namespace atmost::cli
