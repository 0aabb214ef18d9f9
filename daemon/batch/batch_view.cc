#include "daemon/batch/batch_view.h"

#include <set>

#include "common/os/disk.h"
#include "common/text.h"
#include "daemon/batch/repeats.h"
#include "daemon/batch/spare_rows.h"

namespace atmost {
namespace {

// The slot says which of a seat's journals must exist. `listed` are those that did a moment ago,
// and shows any that a damaged slot has forgotten.
void summarize_seat(const BatchDir& dir, const Seats& seats, uint32_t seat, bool has_slot,
                    const std::set<uint32_t>& listed, BatchView& view) {
  const auto named = [&] { return has_slot ? seats.slot(seat).serial() : 0; };
  const auto hear = [&](uint32_t serial) {
    view.journals.push_back(summarize_journal(dir, seats, {seat, serial}));
  };
  uint32_t heard = view.record.folded_serial(seat);
  const std::optional<uint32_t> last = named();
  bool sound = last && *last >= heard;
  while (sound && heard < *last) {
    hear(++heard);
    if (view.journals.back().damaged) break;
  }
  for (const uint32_t serial : listed) {
    if (serial <= heard) continue;
    if (sound && serial > *last) {
      // It is still being made, or has been named since: then the gate stands between us.
      if (!has_records(dir.journal({seat, serial})) || named() >= serial) continue;
      sound = false;
    }
    hear(serial);
  }
  if (!sound) view.damaged.push_back(dir.seats());
}

void summarize_journals(const BatchDir& dir, const Seats& seats, BatchView& view) {
  std::map<uint32_t, std::set<uint32_t>> listed;
  for (const std::string& name : list_folder(dir.path())) {
    if (const auto id = BatchDir::journal_named(name)) listed[id->seat].insert(id->serial);
  }
  const uint32_t slots = seats.count();
  for (uint32_t seat = 0; seat < slots; ++seat) listed[seat];
  for (const auto& entry : view.record.folded) listed[entry.first];
  for (const auto& [seat, serials] : listed)
    summarize_seat(dir, seats, seat, seat < slots, serials, view);
}

// Verdicts before doubts: a reservation says only that a job may have started here.
void replay_journals(BatchView& view) {
  Ledger& ledger = view.record.ledger;
  const auto apply = [&](const RangeSet& ids, Status news) {
    ledger.update(ids, [&](Status status) {
      return settle(status, news, view.record.spec.attempts_allowed());
    });
  };
  std::map<std::pair<uint32_t, Status>, RangeSet> outcomes;
  for (const JournalSummary& journal : view.journals) {
    for (const Outcome& outcome : journal.outcomes) {
      const Status news{outcome.verdict.state, outcome.verdict.reason, outcome.attempt};
      outcomes[{outcome.attempt, news}].insert(outcome.ids);
    }
  }
  for (const auto& [order, ids] : outcomes) apply(ids, order.second);

  for (const JournalSummary& journal : view.journals) {
    for (const auto& [attempt, reserved] : journal.unclear) {
      const Status news{State::kInDoubt, journal.unclear_reason, attempt};
      const RangeSet ids =
          ledger.select(reserved, [&](Status status) { return settle(status, news, 1) != status; });
      apply(ids, news);
      for (const Range range : ids) {
        view.presumed.push_back(
            {{range, attempt, {news.state, news.reason}}, journal.id.seat, journal.header.pid});
      }
    }
  }
}

// Only a record that has gone back in time lacks a job that a journal names.
bool journals_outrun_record(const BatchView& view) {
  const uint64_t size = view.record.ledger.size();
  for (const JournalSummary& journal : view.journals) {
    if (journal.running && journal.running->id >= size) return true;
    for (const Outcome& outcome : journal.outcomes) {
      if (outcome.ids.end > size) return true;
    }
    for (const auto& entry : journal.unclear) {
      if (entry.second.from(size)) return true;
    }
  }
  return false;
}

uint64_t doubt_unstarted(Ledger& ledger, Reason reason) {
  const RangeSet ids = ledger.select(ledger.all(), [&](Status status) {
    return status.state == State::kPending || status.reason == Reason::kStarting ||
           (status.reason == Reason::kCopied && reason != Reason::kCopied);
  });
  ledger.update(ids, [&](Status status) {
    const bool liftable = reason != Reason::kCopied || status.state == State::kPending;
    return Status{State::kInDoubt, liftable ? reason : Reason::kJournalDamaged, status.attempt};
  });
  return ids.size();
}

RangeSet copy_doubts(const Ledger& ledger) {
  return ledger.select(ledger.all(),
                       [](Status status) { return status.reason == Reason::kCopied; });
}

// Users see no difference, but no word about a copy lifts these doubts any more.
void make_doubts_lasting(Ledger& ledger, const RangeSet& ids) {
  ledger.update(ids, [](Status status) {
    if (status.reason == Reason::kCopied) status.reason = Reason::kJournalDamaged;
    return status;
  });
}

void cancel_shared_doubts(Ledger& ledger, const RangeSet& ids, CopyRecord& copies) {
  ledger.update(ids, [](Status status) {
    if (status.reason == Reason::kHostLost) status.reason = Reason::kHostLostCancelled;
    return status;
  });
  const auto rewound = [](Status status) { return status.reason == Reason::kRewound; };
  for (const Range range : ledger.select(ids, rewound)) copies.earlier_doubts.insert(range);
}

// The operator's word will be about the last copy, and so must lift nothing that an earlier one
// raised. `moved` also holds for a copy made at rest, which raises nothing itself.
void raise_copy_doubts(BatchView& view, bool moved) {
  BatchRecord& record = view.record;
  CopyRecord& copies = record.copies;
  const auto age_doubts = [&] {
    copies.earlier_doubts = copy_doubts(record.ledger);
    make_doubts_lasting(record.before_retry, record.before_retry.all());
    if (copies.unknown_keys != UnknownKeys::kNone) copies.unknown_keys = UnknownKeys::kEarlierCopy;
  };
  if (moved || view.copied) age_doubts();
  if (!view.copied) return;
  view.doubted_as_copied = doubt_unstarted(record.ledger, Reason::kCopied);
  // A record that a repair has rebuilt knows no seats file, and so only looks like a copy.
  if (copies.unknown_keys == UnknownKeys::kNone && record.seats_identity != 0)
    copies.unknown_keys = UnknownKeys::kLastCopy;
  if (copies.copied_again) age_doubts();
}

// A repeat that was on offer may have started, so its number must not be used again.
void spend_offered_repeats(BatchRecord& record) {
  std::map<uint32_t, RangeSet> by_attempt;
  for (const auto& [id, job] : record.repeats.jobs) by_attempt[job.offered].insert({id, id + 1});
  for (const auto& entry : by_attempt) {
    record.ledger.update(entry.second, [offered = entry.first](Status status) {
      if (status.state == State::kInDoubt) status.attempt = std::max(status.attempt, offered);
      return status;
    });
  }
}

// A retry that is cancelled before it starts has never been.
void undo_cancelled_retries(BatchView& view) {
  BatchRecord& record = view.record;
  std::map<Status, RangeSet> restored;
  const RangeSet retried =
      record.before_retry.select(record.before_retry.all(), std::not_fn(&Status::unstarted));
  view.shown.visit(retried, [&](Range ids, Status status) {
    if (status.state != State::kCancelled) return;
    record.before_retry.visit(RangeSet(ids), [&](Range range, Status was) {
      if (was.attempt >= status.attempt) return;  // its host has come back, and never started it
      // Attempts in between were deferrals, unless the batch repeats its doubts as a rule.
      if (was.attempt + 1 < status.attempt && record.spec.attempts_allowed() > 1) return;
      record.spare.newest_wanted.erase(range);
      restored[{was.state, was.reason, status.attempt - 1}].insert(range);
      for (auto change = record.new_keys.upper_bound(was.attempt); change != record.new_keys.end();
           ++change) {
        change->second.erase(range);
      }
    });
  });
  for (const auto& entry : restored) {
    for (Ledger* ledger : {&record.ledger, &view.shown}) {
      ledger->update(entry.second, [&](Status /*cancelled*/) { return entry.first; });
    }
  }
}

// What workers have noted in the seats file since the last commit.
void read_backoff(const BatchDir& dir, const Seats& seats, BatchView& view) {
  const SeatsHeader& header = seats.header();
  const Halt halt = header.halt.load();
  const Slowdown slowdown = header.slowdown.load();
  if ((halt == Halt::kNone && slowdown == Slowdown::kNone) ||
      header.pace_epoch.load() != seats.epoch())
    return;
  if (halt != Halt::kNone && view.record.halt == Halt::kNone) {
    view.record.halt = std::min(halt, Halt::kCannotStart);
    view.halt_is_new = true;
    const std::optional<File> cause = File::open_if_present(dir.cause(), O_RDONLY);
    if (cause && halt == Halt::kCannotStart) view.record.halt_cause = cause->read(0, 4096);
  }
  const Duration left = Duration(header.resume_ns.load()) - now().time_since_epoch();
  // Until a probe has its verdict, the batch is still waiting.
  if (slowdown == Slowdown::kNone || (left <= 0s && header.pauses.load() == 0)) return;
  view.slowdown = slowdown;
  view.waiting_until_ns = wall_time_ns() + std::max<int64_t>(left.count(), 0);
  view.has_waiting_workers = seats.taken_by_others() > 0;
}

// Only its holder knows whether a granted job has started.
void show_held_jobs(const Sharing& sharing, Ledger& shown) {
  for (const Holder& holder : sharing.holders) {
    shown.update(holder.jobs, [&](Status status) {
      if (!status.unstarted()) return status;
      return holder.silent ? Status{State::kInDoubt, Reason::kHostLost, status.attempt}
                           : Status{State::kRunning, Reason::kNone, status.attempt};
    });
  }
}

// The hosts have the journals, and repeat their own doubts.
BatchView view_shared(BatchRecord record) {
  BatchView view{.record = std::move(record)};
  view.slowdown = view.record.sharing->slowdown;
  view.waiting_until_ns = view.record.sharing->waiting_until_ns;
  view.has_waiting_workers = view.slowdown != Slowdown::kNone;
  view.refresh();
  return view;
}

}  // namespace

uint64_t BatchView::to_start(const RangeSet* scope) const {
  if (scope == nullptr) return counts[State::kPending] + due.size();
  uint64_t count = shown.counts(*scope)[State::kPending];
  for (const Range range : due) count += scope->rank_of(range.end) - scope->rank_of(range.begin);
  return count;
}

Halt BatchView::halt() const {
  const uint64_t most = record.spec.halt_after;
  if (most > 0 && counts.failures() - due.size() >= most) return Halt::kHaltAfter;
  return record.halt;
}

std::vector<RunningJob> BatchView::running() const {
  std::vector<RunningJob> jobs;
  for (const JournalSummary& journal : journals) {
    if (journal.running) jobs.push_back(*journal.running);
  }
  return jobs;
}

std::vector<Attempt> BatchView::recent_attempts() const {
  std::vector<Attempt> attempts = presumed;
  for (const JournalSummary& journal : journals) {
    for (const Outcome& outcome : journal.outcomes) {
      attempts.push_back({outcome, journal.id.seat, journal.header.pid});
    }
  }
  return attempts;
}

void BatchView::refresh() {
  if (keys_lost) {
    record.ledger.update(record.ledger.all(), [](Status status) {
      return status == Status{} ? Status{State::kInDoubt, Reason::kJournalDamaged} : status;
    });
  }
  shown = record.ledger;
  Attempts by_attempt;
  for (const RunningJob& job : running()) by_attempt[job.attempt].insert({job.id, job.id + 1});
  for (const auto& entry : by_attempt) {
    shown.update(entry.second, [attempt = entry.first](Status status) {
      const bool stale = attempt < status.attempt || status.state == State::kSucceeded;
      return stale ? status : Status{State::kRunning, Reason::kNone, attempt};
    });
  }
  if (record.sharing) show_held_jobs(*record.sharing, shown);
  undo_cancelled_retries(*this);
  want_newest_rows(record.spare, shown);
  counts = shown.counts(shown.all());
  if (record.sharing) return;
  clock_is_new |= set_repeat_clock(record, shown, copied);
  if (record.spec.idempotent_for > 0s) note_attempts(record, recent_attempts());
  due = due_repeats(record, shown);
}

void leave_mark(const BatchDir& dir, const std::string& mark) {
  File::open(mark, O_WRONLY | O_CREAT).sync();
  sync_folder(dir.path());
}

BatchView view_batch(const StateDir& state_dir, BatchRecord record) {
  if (record.sharing) return view_shared(std::move(record));
  BatchView view{.record = std::move(record), .state_dir = state_dir.path()};
  const BatchDir dir = state_dir.batch_named(view.record.name);
  view.copied = view.record.is_backup;
  bool moved = false;
  try {
    const Seats seats(dir, false);
    summarize_journals(dir, seats, view);
    read_backoff(dir, seats, view);
    const bool in_mid_run = seats.header().gate.load() != 0 || !view.journals.empty();
    moved = disk().identity(seats.file().fd()) != view.record.seats_identity;
    view.copied |= in_mid_run && moved;
  } catch (const DamageError&) {
    view.damaged.push_back(dir.seats());
  }
  for (const JournalSummary& journal : view.journals) {
    if (journal.damaged) view.damaged.push_back(dir.journal(journal.id));
  }
  if (journals_outrun_record(view)) view.damaged.push_back(state_dir.catalog());
  replay_journals(view);
  if (!view.damaged.empty()) {
    doubt_unstarted(view.record.ledger, Reason::kJournalDamaged);
    spend_offered_repeats(view.record);
  }
  view.keys_lost = exists(keys_lost_mark(dir));
  raise_copy_doubts(view, moved);
  view.refresh();
  return view;
}

BatchView view_batch(Store& store, const std::string& name) {
  for (;;) {
    BatchView view = view_batch(store.dir(), store.record_of(name));
    // A journal that is missing may just have been folded into a newer record.
    if (view.damaged.empty() || store.record_of(name).revision == view.record.revision) return view;
  }
}

RangeSet keep_copy_doubts(BatchView& view, const RangeSet& ids) {
  RangeSet kept =
      view.shown.select(ids, [](Status status) { return status.reason == Reason::kCopied; });
  for (const Range range : view.record.copies.earlier_doubts) kept.erase(range);
  for (Ledger* each : {&view.record.ledger, &view.record.before_retry})
    make_doubts_lasting(*each, ids);
  return kept;
}

RangeSet cancel_unstarted(BatchView& view, const RangeSet& ids) {
  const auto pending = [](Status status) { return status.state == State::kPending; };
  Ledger& ledger = view.record.ledger;
  RangeSet cancelled = ledger.select(ids, pending);
  ledger.update(view.shown.select(cancelled, std::not_fn(pending)), [](Status status) {
    return Status{State::kCancelled, Reason::kStarting, status.attempt};
  });
  ledger.update(view.shown.select(cancelled, pending), [](Status status) {
    return Status{State::kCancelled, Reason::kNone, status.attempt};
  });
  // Or `verify --nothing-ran-since`, or a host that returns, would start them after all.
  keep_copy_doubts(view, ids);
  for (Ledger* each : {&ledger, &view.record.before_retry})
    cancel_shared_doubts(*each, ids, view.record.copies);
  if (view.record.spec.idempotent_for > 0s) {
    for (const Range range : view.shown.select(ids, &Status::ever_started))
      view.record.repeats.stopped.insert(range);
  }
  return cancelled;
}

RangeSet doubts_of_last_copy(const BatchView& view) {
  RangeSet ids = copy_doubts(view.shown);
  for (const Range range : view.record.copies.earlier_doubts) ids.erase(range);
  return ids;
}

std::string how_to_vouch_for_copy(const BatchView& view) {
  return fmt::format(
      "If it takes the original's place for good, and nothing has run from the original since, say "
      "so with `atmost verify --nothing-ran-since {}`",
      view.state_dir.empty() ? "--database URL" : "--state-dir " + shell_word(view.state_dir));
}

std::string warning_about(const BatchView& view) {
  if (view.record.sharing) return view.record.sharing->warning;
  if (!view.damaged.empty()) {
    return fmt::format(
        "{} is damaged or missing, so no unfinished job of {} can be vouched for; "
        "run `atmost verify --repair --state-dir {}`",
        printable(view.damaged.front()), printable(view.record.name), shell_word(view.state_dir));
  }
  if (view.doubted_as_copied == 0) return "";
  return fmt::format(
      "this state directory {} a backup, or a copy made in mid-run, so {} unfinished "
      "jobs of {} are in doubt. {}",
      view.record.copies.copied_again ? "was copied from" : "is", view.doubted_as_copied,
      printable(view.record.name),
      view.record.copies.copied_again ? "Check each with the other side"
                                      : how_to_vouch_for_copy(view));
}

}  // namespace atmost
