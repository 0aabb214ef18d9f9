#include "common/record/journal_summary.h"

#include "common/record/journal_writer.h"

namespace atmost {
namespace {

struct Evidence {
  bool locked = false;
  SlotReading slot;
  JournalContents contents;
};

// In this order: a writer found dead has made its last store, and whatever has left the slot is
// in the journal by then.
Evidence gather_evidence(const File& file, const BatchDir& dir, const Seats& seats, JournalId id) {
  Evidence evidence{.locked = file.locked_by_another(0)};
  if (id.seat < seats.count()) evidence.slot = seats.slot(id.seat).read();
  evidence.contents = read_journal(file, dir, id);
  return evidence;
}

bool same_page_cache(const Evidence& evidence, const Seats& seats) {
  return evidence.locked || evidence.contents.header->epoch == seats.epoch();
}

// Whether the slot and the journal between them hold every store that the writer made.
bool complete(const Evidence& evidence, const Seats& seats) {
  const SlotReading& slot = evidence.slot;
  return same_page_cache(evidence, seats) && slot.streak && slot.written &&
         evidence.contents.records >= *slot.written;
}

bool shows_damage(const Evidence& evidence, const Seats& seats, JournalId id) {
  const JournalContents& journal = evidence.contents;
  const SlotReading& slot = evidence.slot;
  if (!journal.header || journal.cut) return true;
  if (journal.ended) return false;
  // A journal is ended and synced before the slot names the next one.
  if (slot.serial != id.serial) return true;
  // What looks wrong behind the last record is then a write in progress.
  if (complete(evidence, seats)) return false;
  if (evidence.locked || journal.garbled) return true;
  if (journal.records < std::max(journal.proven_synced, slot.synced.value_or(0))) return true;
  return same_page_cache(evidence, seats) && !slot.broken &&
         journal.records < slot.written.value_or(0);
}

// The part of `ids`, from the slot's streak, that has no outcome in the journal. The slot is
// cleared only after the journal is written, so the two can overlap.
Range still_reserved(const Evidence& evidence, Range ids) {
  const auto reserved = evidence.contents.reserved.find(evidence.slot.streak->attempt);
  if (reserved == evidence.contents.reserved.end()) return {};
  return {reserved->second.from(ids.begin).value_or(Range{ids.end, ids.end}).begin, ids.end};
}

std::optional<RunningJob> job_in_flight(const Evidence& evidence) {
  const Streak& streak = *evidence.slot.streak;
  const uint64_t id = streak.current_id();
  if (!streak.in_flight() || still_reserved(evidence, {id, id + 1}).empty()) return std::nullopt;
  return RunningJob{id, streak.attempt, streak.started_ns, streak.phase == Streak::kRunning,
                    evidence.slot.group};
}

std::vector<Outcome> outcomes_in_slot(const Evidence& evidence, bool writer_dead) {
  std::vector<Outcome> outcomes = evidence.slot.streak->outcomes(0);
  for (Outcome& outcome : outcomes) outcome.ids = still_reserved(evidence, outcome.ids);
  std::erase_if(outcomes, [](const Outcome& outcome) { return outcome.ids.empty(); });
  if (const std::optional<RunningJob> job = job_in_flight(evidence); job && writer_dead) {
    outcomes.push_back({{job->id, job->id + 1},
                        job->attempt,
                        {State::kInDoubt, Reason::kWorkerDied},
                        job->started_ns,
                        0,
                        job->group});
  }
  return outcomes;
}

}  // namespace

JournalSummary summarize_journal(const BatchDir& dir, const Seats& seats, JournalId id) {
  JournalSummary summary{.id = id};
  const std::optional<File> file = File::open_if_present(dir.journal(id), O_RDONLY);
  if (!file) {
    summary.damaged = true;
    return summary;
  }
  Evidence evidence = gather_evidence(*file, dir, seats, id);
  JournalContents& journal = evidence.contents;
  summary.header = journal.header.value_or(JournalHeader{});
  summary.damaged = shows_damage(evidence, seats, id);
  summary.alive = evidence.locked && !journal.ended;
  summary.outcomes = std::move(journal.outcomes);
  if (summary.damaged || journal.ended) return summary;

  if (complete(evidence, seats)) {
    for (const Outcome& outcome : outcomes_in_slot(evidence, !summary.alive)) {
      summary.outcomes.push_back(outcome);
    }
    if (summary.alive) summary.running = job_in_flight(evidence);
  } else {
    summary.unclear_reason =
        same_page_cache(evidence, seats) ? Reason::kWorkerDied : Reason::kPowerLoss;
    summary.unclear = std::move(journal.reserved);
  }
  return summary;
}

bool close_last_journal(const BatchDir& dir, const Seats& seats, uint32_t seat) {
  const std::optional<uint32_t> serial = seats.slot(seat).serial();
  if (!serial) return false;
  const JournalId id{seat, *serial};
  std::optional<File> file = File::open_if_present(dir.journal(id), O_RDWR);
  // Folded into the catalog. If it was lost instead, the coordinator will find the gap.
  if (!file) return true;

  const Evidence evidence = gather_evidence(*file, dir, seats, id);
  // A dying process gives up its locks one by one, so the journal's can outlast the seat's.
  if (evidence.locked || evidence.slot.broken || shows_damage(evidence, seats, id)) {
    return false;
  }
  const JournalContents& journal = evidence.contents;
  if (journal.ended && evidence.slot.synced == journal.records) return true;
  if (!journal.ended && !complete(evidence, seats)) return false;

  JournalWriter writer(std::move(*file), *journal.header, journal.records, seats);
  if (!journal.ended) {
    for (const Outcome& outcome : outcomes_in_slot(evidence, true)) writer.record(outcome);
    writer.end();
    writer.flush();
  }
  writer.sync();
  return true;
}

}  // namespace atmost
