// What can become of a job. The numbers are stored, so they never change.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "common/os/process_group.h"
#include "common/range_set.h"

namespace atmost {

enum class State : uint8_t { kPending, kRunning, kSucceeded, kFailed, kInDoubt, kCancelled };

inline constexpr std::array<std::string_view, 6> kStateNames = {"pending", "running",  "succeeded",
                                                                "failed",  "in-doubt", "cancelled"};

enum class Reason : uint8_t {
  kNone,
  kWorkerDied,
  kHandlerDied,
  kPowerLoss,
  kTimeout,
  kSignal,
  kJournalDamaged,
  // The state directory is a copy, and the original may have run the job. Users see this as
  // journal-damaged; it is kept apart because the operator's word can lift it.
  kCopied,
  // Of a cancelled job: a worker was about to start it, so news of a start still counts.
  kStarting,
  kNoVerdict,
  kLater,  // of a pending job: its last attempt said so
  // Of an attempt that repeated a job in doubt, and so leaves the job's earlier reason standing.
  kRepeatRefused,
  kRepeatDeferred,
  // The rest are only for batches that hosts share, and are never in a journal.
  kHostLost,
  kHostLostCancelled,  // the same, and cancelled if the host comes back without having started it
  kRewound,            // the database may have forgotten a start
};

inline constexpr std::array<std::string_view, 16> kReasonNames = {"",
                                                                  "worker-died",
                                                                  "handler-died",
                                                                  "power-loss",
                                                                  "timeout",
                                                                  "signal",
                                                                  "journal-damaged",
                                                                  "journal-damaged",
                                                                  "",
                                                                  "no-verdict",
                                                                  "later",
                                                                  "repeat-refused",
                                                                  "repeat-deferred",
                                                                  "host-lost",
                                                                  "host-lost",
                                                                  "database-rewound"};

inline std::string_view name_of(State state) { return kStateNames[static_cast<size_t>(state)]; }
inline std::string_view name_of(Reason reason) { return kReasonNames[static_cast<size_t>(reason)]; }

inline constexpr int16_t kNoExitCode = -1;

// How one attempt ended: succeeded, failed, in doubt, or pending because it said "later".
struct Verdict {
  State state = State::kSucceeded;
  Reason reason = Reason::kNone;
  int16_t exit_code = kNoExitCode;
};

// One attempt of each job in a range of ids, all ending alike. The times span the whole range,
// and are 0 where unknown.
struct Outcome {
  Range ids{};
  uint32_t attempt = 0;
  Verdict verdict;
  int64_t started_ns = 0;
  int64_t finished_ns = 0;
  ProcessGroup group;  // of a job whose worker died: it may not be gone yet
};

}  // namespace atmost
