// How the pages put states, causes and times to someone who has not read the manual.
#pragma once

#include <string>
#include <string_view>

#include "daemon/batch/status_report.h"

namespace atmost::web {

// The order in which states are shown.
inline constexpr std::array<State, 6> kShownStates = {State::kSucceeded, State::kFailed,
                                                      State::kInDoubt,   State::kRunning,
                                                      State::kPending,   State::kCancelled};

std::string_view label_of(State state);  // "in doubt"
std::string capitalized(std::string_view text);
std::string counted(uint64_t count, std::string_view noun);  // "1 job", "2,000 jobs"
std::string percent_text(double part);                       // for a place in a chart

// In this machine's time zone, by the format of strftime(3).
std::string local_time(int64_t wall_time_ns, const char* format = "%Y-%m-%d %H:%M:%S %Z");
std::string duration_text(int64_t ns);

// A `kind` names a sign in assets/symbols.html: a state, or something that befell the batch.
struct Sentence {
  std::string_view kind;
  std::string text;
};
Sentence verdict_on(const StatusReport& report);

// An attempt's: its state, or "later".
std::string_view kind_of(const Verdict& verdict);
// "exit code 3", "worker killed"; empty if there is nothing to add to the state.
std::string cause_text(const JobSpec& spec, Reason reason, int exit_code);
// The state and the cause: "failed, exit code 3".
std::string ending_text(const JobSpec& spec, const Verdict& verdict);

// What to do about jobs in that state. It never leads to a second effect.
std::string_view advice_on(State state);

}  // namespace atmost::web
