#include "worker/reservations.h"

#include <algorithm>

#include "common/error.h"
#include "common/os/disk.h"
#include "common/os/processors.h"

namespace atmost {
namespace {

constexpr Duration kAutoWindowTime = 10ms;
constexpr Duration kQuickSync = 500us;
constexpr uint64_t kMaxWindow = 1 << 24;
constexpr uint64_t kWindowGrowth = 8;
// What one job, or one stretch of jobs, can write before cover() is called again.
constexpr uint32_t kRecordsPerJob = 6;

RangeSet without(RangeSet set, const RangeSet& unwanted) {
  for (const Range range : unwanted) set.erase(range);
  return set;
}

}  // namespace

Reservations::Reservations(Round& round, const SharedDispatcher& dispatcher, Recorder& recorder)
    : round_(round),
      dispatcher_(dispatcher),
      recorder_(recorder),
      window_(std::clamp<uint64_t>(round.spec().sync_window, 1, kMaxWindow)) {}

uint64_t Reservations::cover(uint64_t index) {
  make_room(false);
  if (!usable_.contains(index) && written_.contains(index)) finish_sync();
  const bool slowed =
      window_ > 1 && round_.spec().sync_window == 0 && window_clock_.exceeds(2 * kAutoWindowTime);
  const bool spent = started_in_window_ >= window_ && !runs_in_pairs();
  if (!usable_.contains(index) || spent || slowed) renew(index);
  ATMOST_CHECK(usable_.contains(index));
  if (single_jobs()) {
    covered_at_ = now();
    return 1;
  }
  // An eighth of a window at most, so that jobs which turn slow are noticed soon.
  return std::min({usable_.from(index)->size(), window_ - started_in_window_, window_ / 8 + 1});
}

bool Reservations::single_jobs() const {
  return window_ == 1 && round_.spec().action != Action::kCall;
}

bool Reservations::runs_in_pairs() const {
  if (!single_jobs() || round_.spec().sync_window != 1) return false;
  // Waiting for a sync leaves a processor idle, unless another worker wants it.
  static const uint32_t processors = usable_processors();
  const bool is_cheap = quickest_sync_ < kQuickSync && round_.shape().workers > processors;
  return disk().has_quick_syncs().value_or(is_cheap || now() - covered_at_ < quickest_sync_ / 2);
}

void Reservations::cover_repeat(const Task& task) {
  make_room(false);
  recorder_.close_streak();
  JournalWriter& journal = *recorder_.journal();
  journal.reserve({task.id, task.id + 1}, task.attempt);
  journal.flush();
  needed_records_ = journal.written();
  finish_sync();
}

void Reservations::release_unbegun(const Task& task) {
  recorder_.withdraw();
  recorder_.close_streak();
  recorder_.journal()->release({task.id, task.id + 1}, task.attempt);
  recorder_.journal()->flush();
}

void Reservations::note_started(Range indices) {
  written_.erase(indices);
  usable_.erase(indices);
  started_in_window_ += indices.size();
}

void Reservations::make_room(bool anyway) {
  if (!anyway && recorder_.journal() != nullptr && recorder_.journal()->room() > kRecordsPerJob)
    return;
  recorder_.next_journal();
  written_.clear();
  usable_.clear();
  needed_records_ = 0;
  sync_due_ = false;
}

void Reservations::adapt_window() {
  if (round_.spec().sync_window != 0 || started_in_window_ == 0) return;
  const double fitting = static_cast<double>(started_in_window_) * seconds(kAutoWindowTime) /
                         std::max(seconds(window_clock_.elapsed()), 1e-9);
  const uint64_t most = std::min(window_ * kWindowGrowth, kMaxWindow);
  window_ = static_cast<uint64_t>(std::clamp(fitting, 1.0, static_cast<double>(most)));
}

void Reservations::renew(uint64_t index) {
  adapt_window();
  finish_sync();
  recorder_.close_streak();
  const bool alone = std::exchange(rested_, false) && single_jobs();
  // Scattered ids take a record each, and may not fit.
  for (uint64_t jobs = alone ? 1 : 2 * window_; !write_plan(index, jobs);) {
    if (recorder_.journal()->written() > 0) {
      make_room(true);
    } else {
      jobs /= 2;
    }
  }
  needed_records_ = recorder_.journal()->written();
  sync_due_ = true;
  if (!usable_.contains(index)) finish_sync();
  started_in_window_ = 0;
  if (round_.spec().sync_window != 0) return;
  const bool has_handler = round_.spec().action == Action::kHandler;
  window_clock_.restart(has_handler ? recorder_.slot().read().group.leader : 0);
}

// Makes the reservation `index` and the likeliest jobs after it, `jobs` in all, if there is room.
bool Reservations::write_plan(uint64_t index, uint64_t jobs) {
  JournalWriter& journal = *recorder_.journal();
  if (journal.room() <= kRecordsPerJob) return false;
  const size_t room = journal.room() - kRecordsPerJob;
  dispatcher_.forecast(jobs - 1, forecast_);
  RangeSet wanted({index, index + 1});
  for (const Range range : forecast_) wanted.insert(range);

  const RangeSet dropped = without(written_, wanted);
  const std::vector<Piece> releases = pieces_of(dropped, room);
  const std::vector<Piece> additions = pieces_of(without(wanted, written_), room);
  if (releases.size() + additions.size() > room) return false;
  usable_ = without(std::move(usable_), dropped);
  written_ = std::move(wanted);
  for (const Piece& piece : releases) journal.release(piece.ids, piece.attempt);
  for (const Piece& piece : additions) journal.reserve(piece.ids, piece.attempt);
  journal.flush();
  return true;
}

// Stops once it has more than `at_most`.
std::vector<Reservations::Piece> Reservations::pieces_of(const RangeSet& indices, size_t at_most) {
  std::vector<Piece> pieces;
  for (Range rest : indices) {
    while (!rest.empty() && pieces.size() <= at_most) {
      const WorkPiece work = round_.segment.piece_from(rest.begin);
      const uint64_t id = round_.table.id_at(work.positions.begin);
      const uint64_t count =
          round_.table.info().ids_are_positions ? std::min(rest.size(), work.positions.size()) : 1;
      if (pieces.empty() || pieces.back().ids.end != id ||
          pieces.back().attempt != work.terms.attempt) {
        pieces.push_back({{id, id}, work.terms.attempt});
      }
      pieces.back().ids.end += count;
      rest.begin += count;
    }
  }
  return pieces;
}

void Reservations::finish_sync() {
  recorder_.background().wait();
  JournalWriter& journal = *recorder_.journal();
  if (journal.synced() < needed_records_) {
    const Instant began = now();
    journal.sync();
    quickest_sync_ = std::min(quickest_sync_, now() - began);
  }
  sync_due_ = false;
  usable_ = written_;
}

void Reservations::sync_ahead() {
  if (!std::exchange(sync_due_, false)) return;
  // With a window of one job in another process, this thread has nothing better to do.
  if (single_jobs()) {
    finish_sync();
  } else {
    recorder_.background().start(*recorder_.journal());
  }
}

void Reservations::rest() {
  JournalWriter* journal = recorder_.journal();
  if (journal == nullptr) return;
  rested_ = true;
  if (round_.spec().sync_window == 0) window_ = 1;
  recorder_.gather_outcomes();
  const size_t room = journal->room() - std::min(journal->room(), kRecordsPerJob);
  const std::vector<Piece> releases = pieces_of(written_, room);
  if (releases.size() <= room) {
    written_.clear();
    usable_.clear();
    for (const Piece& piece : releases) journal->release(piece.ids, piece.attempt);
  }
  journal->flush();
  needed_records_ = journal->written();
  finish_sync();
}

}  // namespace atmost
