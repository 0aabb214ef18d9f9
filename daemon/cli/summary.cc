#include "daemon/cli/summary.h"

#include "common/log.h"
#include "common/number_text.h"
#include "common/os/lock_wait.h"
#include "common/text.h"
#include "daemon/batch/asker.h"
#include "daemon/batch/causes.h"
#include "daemon/batch/halts.h"
#include "daemon/batch/stall_notice.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/progress.h"

namespace atmost::cli {
namespace {

// With the advice, that fits a screen of 24 lines.
constexpr size_t kLinesForCauses = 12;
constexpr size_t kSummaryWidth = 100;
constexpr size_t kOwnNoteWidth = 300;  // a note of ours ends with its remedy

std::string cut_to_width(std::string_view line) {
  size_t end = std::min(line.size(), line.starts_with("[atmost: ") ? kOwnNoteWidth : kSummaryWidth);
  for (int back = 0; back < 3 && end < line.size() && (line[end] & 0xc0) == 0x80; ++back) --end;
  return printable(line.substr(0, end)) + (end < line.size() ? "..." : "");
}

void print_output(std::string_view output, size_t lines) {
  for (const std::string_view line : last_lines(output, lines))
    print_result("  | " + cut_to_width(line) + "\n");
}

// No command that it suggests can repeat an effect as it stands: `retry` is given with no key.
class Summary {
 public:
  Summary(const Retyping& typed, Store& store, const std::string& name, const RangeSet* ids)
      : typed_(typed),
        batch_(open_batch(store, name)),
        ids_(ids != nullptr ? *ids : batch_.view.shown.all()),
        counts_(batch_.view.shown.counts(ids_)),
        causes_(find_causes(store, batch_, ids_, 12)) {}

  int print() {
    print_result(fmt::format("{}: {}\n", printable(record().name), counts_text(counts_)));
    const bool halted = batch_.view.halted() && batch_.view.to_start(&ids_) > 0;
    const size_t halt_lines = halted ? last_lines(record().halt_cause, 4).size() + 1 : 0;
    print_causes(kLinesForCauses - halt_lines);
    if (halted) {
      print_result(fmt::format("Halted: {}.\n", why_halted(batch_.view)));
      print_output(record().halt_cause, 4);
    }
    if (counts_.failures() > 0) advise_on_failures();
    if (batch_.view.to_start(&ids_) > 0) advise_on_the_rest();
    if (advice_.rows() > 0) print_result("Next:\n" + advice_.take());
    return halted ? 4 : exit_code_for(counts_);
  }

 private:
  const BatchRecord& record() const { return batch_.view.record; }

  void print_causes(size_t room) {
    if (causes_.empty()) return;
    print_result("\n");
    const size_t shown = std::min(causes_.size(), room / 3);
    const size_t output_lines = std::clamp<size_t>(room / shown, 3, 6) - 2;
    uint64_t others = 0;
    for (size_t i = 0; i < causes_.size(); ++i) {
      const Cause& cause = causes_[i];
      if (i >= shown) {
        others += cause.ids.size();
        continue;
      }
      print_result(fmt::format("{} {}:\n  {}\n", grouped(cause.ids.size()),
                               cause.describe(record().spec), keys_of(cause)));
      print_output(cause.output, output_lines);
    }
    if (const size_t rest = causes_.size() - shown; rest > 0) {
      print_result(fmt::format("{} more, with {} other cause{}\n", grouped(others), rest,
                               rest == 1 ? "" : "s"));
    }
  }

  static std::string keys_of(const Cause& cause) {
    std::string text;
    size_t named = 0;
    for (; named < cause.keys.size() && (named == 0 || text.size() + cause.keys[named].size() < 60);
         ++named) {
      text += (named > 0 ? ", " : "") + cut_to_width(cause.keys[named]);
    }
    return named == cause.ids.size()
               ? text
               : fmt::format("{} and {} more", text, grouped(cause.ids.size() - named));
  }

  void suggest(std::string_view purpose, std::string_view command, std::string_view rest) {
    advice_.add({fmt::format("  {}:", purpose),
                 fmt::format("atmost {} {}{}{}", command, shell_word(record().name),
                             state_dir_words(typed_.global), rest)});
  }

  // [http.reconcile] waits for such a request by itself.
  bool may_be_on_its_way() const {
    if (can_be_asked(record().spec) && record().spec.reconcile.empty()) return false;
    return std::any_of(causes_.begin(), causes_.end(), [](const Cause& cause) {
      return cause.reason == Reason::kTimeout || cause.reason == Reason::kNoVerdict;
    });
  }

  void advise_on_failures() {
    const bool failed = counts_[State::kFailed] > 0;
    const bool doubts = counts_[State::kInDoubt] > 0;
    print_result(fmt::format(
        "\n{}\n", !failed  ? "A job in doubt may have had its effect."
                  : doubts ? "A job in doubt may have had its effect, and so may a failed one."
                           : "A failed job may still have had its effect."));
    if (may_be_on_its_way())
      print_result(
          "The other side may still be working on it: let that finish before you check.\n");
    const bool can_ask = can_be_asked(record().spec);
    if (can_ask) suggest("ask about each", "reconcile", failed ? " --state failed" : "");
    const std::string& key = std::find_if(causes_.begin(), causes_.end(), [](const Cause& cause) {
                               return cause.state != State::kPending;
                             })->keys.at(0);
    if (key.size() <= kSummaryWidth)
      suggest("see what one printed", "logs",
              (key.starts_with('-') ? " -- " : " ") + shell_word(key));
    if (doubts) suggest("list those in doubt", "jobs", " --state in-doubt");
    if (failed && !doubts) suggest("list them", "jobs", " --state failed");
    if (can_ask) return;
    if (doubts)
      suggest("if the other side has it", "resolve", " --as succeeded --reason \"...\" KEY");
    suggest("only if you are sure it has not", "retry", " --reason \"...\" KEY");
  }

  void advise_on_the_rest() {
    const Halt halt = batch_.view.halt();
    const std::string_view purpose =
        halt == Halt::kNone ? "to start the rest" : "once that is mended";
    if (halt == Halt::kHaltAfter) return;
    if (record().paused) {
      suggest("to lift the pause", "resume", "");
    } else if (!record().served && !typed_.run_words.empty()) {
      advice_.add(
          {fmt::format("  {}{}:", purpose, typed_.from_stdin ? ", with the same input" : ""),
           fmt::format("atmost run{} {}", state_dir_words(typed_.global), typed_.run_words)});
    } else if (halt != Halt::kNone) {
      suggest(purpose, "resume", "");
    }
  }

  const Retyping& typed_;
  OpenBatch batch_;
  RangeSet ids_;
  Counts counts_;
  std::vector<Cause> causes_;
  Table advice_;
};

}  // namespace

int sum_up(const Retyping& typed, Store& store, const std::string& name, const RangeSet* ids) {
  return Summary(typed, store, name, ids).print();
}

int wait_for_jobs(const Retyping& typed, Store& store, const std::string& name,
                  const RangeSet* ids) {
  Progress progress(kSilentWait);
  StallNotice stall;
  for (Duration pause = 1ms;; pause = std::min<Duration>(pause * 3 / 2, 100ms)) {
    const BatchView view = view_batch(store, name);
    if (!view.damaged.empty()) throw DamageError(warning_about(view));
    const Counts counts = ids != nullptr ? view.shown.counts(*ids) : view.counts;
    if (counts[State::kRunning] == 0 && (view.to_start(ids) == 0 || view.halted())) break;
    if (const std::string notice = stall.about(view, nullptr); !notice.empty()) {
      progress.clear();
      log::info("{}", notice);
    }
    progress.show(report_on(view));
    nap(pause);
  }
  progress.clear();
  return sum_up(typed, store, name, ids);
}

}  // namespace atmost::cli
