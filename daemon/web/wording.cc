#include "daemon/web/wording.h"

#include <cctype>
#include <ctime>

#include "common/number_text.h"
#include "common/time_text.h"
#include "config/http/statuses.h"

namespace atmost::web {
namespace {

// "a, b and c"
std::string listed(const std::vector<std::string>& parts) {
  std::string text;
  for (size_t i = 0; i < parts.size(); ++i) {
    text += (i == 0 ? "" : i + 1 < parts.size() ? ", " : " and ") + parts[i];
  }
  return text;
}

std::string outcomes_text(const Counts& counts) {
  std::vector<std::string> others;
  const auto add = [&](uint64_t count, std::string_view one, std::string_view many) {
    if (count > 0) others.push_back(fmt::format("{} {}", grouped(count), count == 1 ? one : many));
  };
  add(counts[State::kFailed], "failed", "failed");
  add(counts[State::kInDoubt], "is in doubt", "are in doubt");
  add(counts[State::kCancelled], "was cancelled", "were cancelled");
  add(counts.unfinished(), "is not yet done", "are not yet done");
  const uint64_t succeeded = counts[State::kSucceeded];
  if (others.empty()) {
    return succeeded == 1 ? "the one job succeeded"
                          : "all " + grouped(succeeded) + " jobs succeeded";
  }
  if (succeeded == 0)
    return fmt::format("of {}, {}", counted(counts.total(), "job"), listed(others));
  return fmt::format("{} of {} succeeded; {}", grouped(succeeded), counted(counts.total(), "job"),
                     listed(others));
}

std::string_view reason_text(Reason reason) {
  switch (reason) {
    case Reason::kWorkerDied:
      return "worker killed";
    case Reason::kHandlerDied:
      return "handler died";
    case Reason::kPowerLoss:
      return "machine went down";
    case Reason::kTimeout:
      return "timed out";
    case Reason::kSignal:
      return "ended by a signal";
    case Reason::kJournalDamaged:
      return "record damaged";
    case Reason::kCopied:
      return "record is a copy";
    case Reason::kNoVerdict:
      return "no clear answer";
    case Reason::kRepeatRefused:
      return "its repeat was refused";
    case Reason::kRepeatDeferred:
      return "its repeat was told to try later";
    case Reason::kLater:
      return "";
    default:
      return name_of(reason);
  }
}

}  // namespace

std::string_view label_of(State state) {
  return state == State::kInDoubt ? "in doubt" : name_of(state);
}

std::string capitalized(std::string_view text) {
  std::string out(text);
  if (!out.empty()) out[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(out[0])));
  return out;
}

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(count), noun, count == 1 ? "" : "s");
}

std::string percent_text(double part) { return fmt::format("{:.2f}%", part * 100); }

std::string local_time(int64_t wall_time_ns, const char* format) {
  const time_t whole = wall_time_ns / 1'000'000'000;
  tm parts{};
  ::localtime_r(&whole, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, &parts)};
}

std::string duration_text(int64_t ns) {
  if (ns < 1'000'000) return "under 1 ms";
  return ns < 1'000'000'000 ? fmt::format("{} ms", ns / 1'000'000)
                            : span_text(seconds(Duration(ns)));
}

Sentence verdict_on(const StatusReport& report) {
  const Counts& counts = report.counts;
  if (report.unreadable) return {"halted", capitalized(report.warning)};
  if (counts.total() == 0) return {"pending", "This batch has no jobs."};
  const std::string outcomes = outcomes_text(counts);
  if (report.damaged)
    return {"halted", "The record is damaged. As far as it tells, " + outcomes + "."};
  const std::string_view phase = report.phase();
  if (phase != "finished") {
    const std::string_view kind = phase == "waiting" || phase == "stopped" ? "pending" : phase;
    return {kind, fmt::format("{}: {}.", capitalized(phase), outcomes)};
  }
  State worst = State::kSucceeded;
  for (const State state : {State::kCancelled, State::kFailed, State::kInDoubt}) {
    if (counts[state] > 0) worst = state;
  }
  return {name_of(worst), capitalized(outcomes) + "."};
}

std::string_view kind_of(const Verdict& verdict) {
  return verdict.state == State::kPending || verdict.reason == Reason::kRepeatDeferred
             ? "later"
             : name_of(verdict.state);
}

std::string cause_text(const JobSpec& spec, Reason reason, int exit_code) {
  std::string text(reason_text(reason));
  if (exit_code == kNoExitCode || exit_code == 0) return text;
  return fmt::format("{}{}{}", text, text.empty() ? "" : ", ", describe_code(spec, exit_code));
}

std::string ending_text(const JobSpec& spec, const Verdict& verdict) {
  const std::string cause = cause_text(spec, verdict.reason, verdict.exit_code);
  return fmt::format(
      "{}{}{}", verdict.state == State::kPending ? "to be tried later" : label_of(verdict.state),
      cause.empty() ? "" : ", ", cause);
}

std::string_view advice_on(State state) {
  if (state == State::kInDoubt) {
    return "A job in doubt may or may not have had its effect. Ask the system that it talked to. "
           "If it did happen, resolve it as succeeded. Retry it only if it did not, and no longer "
           "can.";
  }
  if (state != State::kFailed) return "";
  return "A failed job may still have had its effect before it failed. Read its output, and ask "
         "the system that it talked to, before any retry.";
}

}  // namespace atmost::web
