#include "common/record/journal_writer.h"

#include <unistd.h>

#include <algorithm>
#include <limits>

#include "common/clock.h"
#include "common/error.h"
#include "common/record/journal_reader.h"

namespace atmost {
namespace {

JournalHeader next_header(const BatchDir& dir, const Seats& seats, uint32_t seat,
                          uint32_t capacity) {
  const std::optional<uint32_t> last = seats.slot(seat).serial();
  if (!last) fail_damaged(dir.seats());
  JournalHeader header{.capacity = capacity,
                       .seat = seat,
                       .serial = *last + 1,
                       .epoch = seats.epoch(),
                       .batch = checksum(dir.id()),
                       .opened_steady_ns = now().time_since_epoch().count(),
                       .pid = ::getpid()};
  header.sum = header.computed_sum();
  return header;
}

// A file of this name is what a holder left who died before the slot named it: it holds no
// record. If it does, the slot has lost its serial, and the file is evidence.
File fresh_journal_file(const std::string& path) {
  if (has_records(path)) fail_damaged(path);
  remove_file(path);
  return File::open(path, O_RDWR | O_CREAT | O_EXCL);
}

}  // namespace

JournalWriter::JournalWriter(const BatchDir& dir, const Seats& seats, uint32_t seat,
                             uint32_t capacity)
    : header_(next_header(dir, seats, seat, capacity)),
      file_(fresh_journal_file(dir.journal(id()))),
      slot_(seats.slot(seat)) {
  if (!file_.try_lock(0, Lock::kExclusive)) fail_errno("lock", file_.path(), EAGAIN);
  // Nobody can shut the gate of a deleted file. Repair waits for locked journals, so from here on
  // it will wait for this one.
  if (seats.file().status().st_nlink == 0) fail_damaged(dir.seats());
  file_.write_zeros(0, record_offset(capacity));
  file_.write(0, bytes_of(header_));
  file_.sync();
  sync_folder(dir.path());
  // From here on the journal must exist, and its absence is damage.
  slot_.open_journal(header_.serial);
  or_break([&] { seats.file().sync(); });
}

JournalWriter::JournalWriter(File file, const JournalHeader& header, uint32_t records,
                             const Seats& seats)
    : header_(header), file_(std::move(file)), slot_(seats.slot(header.seat)), written_(records) {
  // The holder may have died before it synced the serial, and a record in a journal that the slot
  // does not name is damage.
  if (records == 0) or_break([&] { seats.file().sync(); });
}

uint32_t JournalWriter::room() const {
  const auto used = static_cast<uint32_t>(written_.load() + gathered_.size() / kRecordBytes);
  return header_.capacity - std::min(header_.capacity, used + kClosingRecords);
}

void JournalWriter::reserve(Range ids, uint32_t attempt) {
  append(RecordType::kReserve, ids, attempt);
}
void JournalWriter::release(Range ids, uint32_t attempt) {
  append(RecordType::kRelease, ids, attempt);
}
void JournalWriter::end() { append(RecordType::kEnd, {0, 0}, 0); }

void JournalWriter::record(const Outcome& outcome) {
  const Verdict& verdict = outcome.verdict;
  append(RecordType::kOutcome, outcome.ids, outcome.attempt,
         {.state_and_reason = static_cast<uint8_t>(static_cast<unsigned>(verdict.state) |
                                                   static_cast<unsigned>(verdict.reason) << 4),
          .started_ns = outcome.started_ns,
          .finished_ns = outcome.finished_ns,
          .leader = outcome.group.leader,
          .session = outcome.group.session,
          .born_ticks = outcome.group.born_ticks,
          .exit_code = verdict.exit_code});
}

void JournalWriter::append(RecordType type, Range ids, uint32_t attempt, Record record) {
  const auto place = static_cast<uint32_t>(written_.load() + gathered_.size() / kRecordBytes);
  ATMOST_CHECK(place < header_.capacity);
  ATMOST_CHECK(ids.end - ids.begin <= std::numeric_limits<uint32_t>::max());
  record.type = type;
  record.attempt = attempt;
  record.first_id = ids.begin;
  record.count = static_cast<uint32_t>(ids.end - ids.begin);
  record.synced = synced_.load();
  record.sum_and_back_mark = record.computed_sum(header_, place);
  gathered_ += bytes_of(record);
}

template <class Operation>
void JournalWriter::or_break(Operation operation) {
  if (broken_.load()) {
    const std::lock_guard lock(failure_mutex_);
    std::rethrow_exception(failure_);
  }
  try {
    operation();
  } catch (const Error&) {
    const std::lock_guard lock(failure_mutex_);
    failure_ = std::current_exception();
    broken_.store(true);
    slot_.note_broken();
    throw;
  }
}

void JournalWriter::flush() {
  if (gathered_.empty()) return;
  or_break([&] { file_.write(record_offset(written_.load()), gathered_); });
  written_ += static_cast<uint32_t>(gathered_.size() / kRecordBytes);
  gathered_.clear();
  slot_.note_written(written_.load());
}

void JournalWriter::sync() {
  const uint32_t covered = written_.load();
  or_break([&] { file_.sync(); });
  synced_.store(covered);
  slot_.note_synced(covered);
}

}  // namespace atmost
