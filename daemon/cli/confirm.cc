#include "daemon/cli/confirm.h"

#include "common/log.h"
#include "common/text.h"
#include "daemon/batch/column_sums.h"
#include "daemon/batch/run_turn.h"
#include "daemon/cli/job_describer.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/question.h"
#include "daemon/cli/terminal.h"
#include "daemon/intake/shared_keys.h"

namespace atmost::cli {
namespace {

constexpr uint64_t kShownCommands = 5;

std::string count_of_jobs(uint64_t count) {
  return fmt::format("{} job{}", grouped(count), count == 1 ? "" : "s");
}

// Empty for a batch that is not there yet.
BatchView view_if_held(const StateDir& dir, const std::string& name) {
  std::optional<Store> store = Store::open_to_read(dir);
  return store && store->holds(name) ? view_batch(*store, name) : BatchView{};
}

// What a person is shown, as of one look at the batch.
class Prospect {
 public:
  Prospect(const StateDir& dir, const Intake& intake, std::optional<uint64_t> limit)
      : submission_(intake.submission()),
        view_(view_if_held(dir, intake.name)),
        sums_(spec().expect),
        limited_(limit.has_value()) {
    JobDescriber describe(spec());
    uint64_t previewed = 0;
    const auto preview = [&](const Row& row, const std::vector<std::string>& columns) {
      if (++previewed <= kShownCommands) commands_ += "  " + describe(row, columns);
      sums_.add(columns, row.values);
    };
    // Without sums, the rest of the rows need no reading.
    const uint64_t most = limit.value_or(UINT64_MAX);
    std::optional<Store> store = Store::open_to_read(dir);
    receipt_ = submission_.dry_run(store ? &*store : nullptr,
                                   sums_.columns().empty() ? std::min(most, kShownCommands) : most,
                                   preview);
    const bool withdraws = spec().missing == Missing::kCancel;
    const Counts known = withdraws ? view_.shown.counts(receipt_.ids) : view_.counts;
    starting_ = std::min(most, known[State::kPending] + receipt_.added);
  }

  uint64_t starting() const { return starting_; }

  std::string text(std::vector<std::string> warnings) const {
    std::string text = fmt::format("{}: {} will start. The input has {}.\n", printable(spec().name),
                                   count_of_jobs(starting_), receipt_.summary());
    Counts others = view_.shown.counts(receipt_.ids);
    others[State::kPending] = 0;
    if (others.total() > 0) text += fmt::format("Of its jobs, already: {}.\n", counts_text(others));
    if (!sums_.columns().empty()) text += "Sums over the jobs to start:\n";
    for (const ColumnSums::Column& column : sums_.columns()) text += "  " + column.text() + "\n";
    if (!commands_.empty()) text += (spec().http ? "Requests:\n" : "Commands:\n") + commands_;
    if (starting_ > kShownCommands) {
      text += fmt::format("  and {} more\n", grouped(starting_ - kShownCommands));
    }
    warnings.insert(warnings.end(), receipt_.remarks.begin(), receipt_.remarks.end());
    if (std::string copied = warning_about(view_); !copied.empty())
      warnings.push_back(std::move(copied));
    if (view_.record.paused) warnings.emplace_back("the batch is paused, and stays so");
    if (spec().idempotent_for > 0s && view_.counts[State::kInDoubt] > 0) {
      warnings.emplace_back("under `idempotent_for`, jobs in doubt may start again too");
    }
    if (!warnings.empty()) text += "Warnings:\n";
    for (const std::string& warning : warnings) text += "  " + warning + "\n";
    return text;
  }

  // Whether the batch, as it is `now`, would start no job that this left out.
  bool covers(const BatchView& now) const {
    const RangeSet pending = now.shown.in_state(State::kPending);
    if (now.record.rows_serial != view_.record.rows_serial) return false;
    if (limited_) return pending == view_.shown.in_state(State::kPending);
    return view_.shown.counts(pending).unfinished() == pending.size();
  }

 private:
  const JobSpec& spec() const { return submission_.spec(); }

  Submission submission_;
  BatchView view_;
  ColumnSums sums_;
  bool limited_;
  Receipt receipt_;
  std::string commands_;
  uint64_t starting_ = 0;
};

std::vector<std::string> warnings_about_input(const GlobalOptions& global, const Intake& intake) {
  std::vector<std::string> warnings = intake.notes;
  if (intake.ended_mid_line) {
    warnings.push_back(intake.options.origin + ": its last line has no end, as if it were cut off");
  }
  SharedKeys shared(intake.reopened(), intake.options.origin);
  for (Store& store : candidate_stores(global)) {
    for (const std::string& name : store.catalog().names()) {
      if (name == intake.name) continue;
      try {
        const Counts counts = shared.with(store, name);
        if (counts.total() == 0) continue;
        warnings.push_back(fmt::format("the batch \"{}\" had {} of the same keys: {}",
                                       printable(name), grouped(counts.total()),
                                       counts_text(counts)));
      } catch (const Error& error) {
        warnings.push_back(fmt::format("the keys of the batch \"{}\" were not compared: {}",
                                       printable(name), error.what()));
      }
    }
  }
  return warnings;
}

}  // namespace

void confirm(const GlobalOptions& global, const StateDir& dir, const Intake& intake,
             std::optional<uint64_t> limit) {
  for (;;) {
    const Prospect prospect(dir, intake, limit);
    const std::optional<bool> answer =
        ask_on_terminal(prospect.text(warnings_about_input(global, intake)),
                        fmt::format("Start {}?", count_of_jobs(prospect.starting())));
    if (!answer) refuse("--confirm has no terminal to ask on; nothing was stored or started");
    if (!*answer) refuse("not confirmed; nothing was stored or started");
    // The run ahead of us may take the jobs that were shown, and leave us the next ones.
    if (limit && view_if_held(dir, intake.name).shown.size() > 0)
      RunTurn(dir, intake.name, /*alone=*/true).wait();
    if (prospect.covers(view_if_held(dir, intake.name))) return;
    log::warn("{} has changed since you were asked", printable(intake.name));
  }
}

}  // namespace atmost::cli
