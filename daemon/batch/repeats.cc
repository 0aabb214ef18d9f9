#include "daemon/batch/repeats.h"

#include <algorithm>

#include "common/clock.h"
#include "common/os/boot_clock.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

// Doubts from damage or a copy may be about attempts of which we know nothing.
bool is_known_doubt(Status status) {
  return status.state == State::kInDoubt && status.reason != Reason::kJournalDamaged &&
         status.reason != Reason::kCopied;
}

void note_outcome(BatchRecord& record, uint64_t id, const Outcome& outcome) {
  RepeatRecord& repeats = record.repeats;
  const uint32_t first_attempt = std::max(record.key_attempt(id), 1U);
  if (outcome.attempt < first_attempt) return;
  const bool timed = outcome.attempt == first_attempt && outcome.started_ns != 0;
  RepeatRecord::Job& job =
      repeats.jobs.try_emplace(id, RepeatRecord::Job{timed ? outcome.started_ns : repeats.since_ns})
          .first->second;
  if (outcome.attempt <= job.counted) return;
  job.counted = outcome.attempt;
  job.deferred =
      outcome.verdict.state == State::kPending || outcome.verdict.reason == Reason::kRepeatDeferred;
  if (job.deferred) return;
  ++job.doubts;
  job.last_doubt_ns = std::max(outcome.started_ns, outcome.finished_ns);
  if (outcome.verdict.reason == Reason::kRepeatRefused) repeats.stopped.insert({id, id + 1});
}

}  // namespace

bool set_repeat_clock(BatchRecord& record, const Ledger& shown, bool copied) {
  RepeatRecord& repeats = record.repeats;
  if (record.spec.idempotent_for == 0s) {
    repeats = {};
    return false;
  }
  const uint64_t boot = checksum(boot_id()) | 1;
  if (repeats.boot == boot && !copied) return false;
  const int64_t wall = wall_time_ns();
  const bool synchronised = wall_clock_is_synchronised();
  // Only the wall clock spans a reboot.
  if (copied || repeats.boot == 0 || !repeats.synchronised || !synchronised ||
      wall < repeats.since_ns) {
    repeats.ageless = shown.select(shown.all(), &Status::ever_started);
    repeats.since_ns = wall;
  }
  repeats.boot = boot;
  repeats.offset_ns = (wall - boot_time_ns()) | 1;
  repeats.synchronised = synchronised;
  return true;
}

void note_attempts(BatchRecord& record, std::vector<Attempt> attempts) {
  std::erase_if(attempts, [](const Attempt& each) {
    return each.outcome.verdict.state != State::kInDoubt &&
           each.outcome.verdict.state != State::kPending;
  });
  std::stable_sort(attempts.begin(), attempts.end(), [](const Attempt& a, const Attempt& b) {
    return a.outcome.attempt < b.outcome.attempt;
  });
  for (const Attempt& each : attempts) {
    for (uint64_t id = each.outcome.ids.begin; id < each.outcome.ids.end; ++id)
      note_outcome(record, id, each.outcome);
  }
  std::erase_if(record.repeats.jobs, [&](const auto& entry) {
    return entry.first >= record.ledger.size() ||
           record.ledger.at(entry.first).state == State::kSucceeded;
  });
}

RangeSet due_repeats(const BatchRecord& record, const Ledger& shown) {
  const RepeatRecord& repeats = record.repeats;
  RangeSet due;
  if (repeats.jobs.empty()) return due;
  const int64_t time = latest_time_ns(repeats.offset_ns);
  for (const auto& [id, job] : repeats.jobs) {
    if (is_known_doubt(shown.at(id)) && job.doubts < record.spec.max_attempts &&
        !repeats.ageless.contains(id) && !repeats.stopped.contains(id) &&
        job.first_start_ns <= time && time < repeat_until_ns(record, id)) {
      due.insert({id, id + 1});
    }
  }
  return due;
}

int64_t repeat_until_ns(const BatchRecord& record, uint64_t id) {
  const JobSpec& spec = record.spec;
  // The request needs time to arrive.
  const Duration spare = std::min(spec.idempotent_for / 10, std::max<Duration>(spec.timeout, 1min));
  return record.repeats.jobs.at(id).first_start_ns + (spec.idempotent_for - spare).count();
}

// The first repeat goes at once. What went wrong twice needs time to pass.
bool repeat_is_ready(const BatchRecord& record, uint64_t id) {
  const RepeatRecord::Job& job = record.repeats.jobs.at(id);
  if (job.doubts < 2) return true;
  const Duration pause = std::min<Duration>(
      {125ms * (1 << std::min(job.doubts, 8U)), 30s, record.spec.idempotent_for / 20});
  return latest_time_ns(record.repeats.offset_ns) >= job.last_doubt_ns + pause.count();
}

}  // namespace atmost
