// Appends to one journal, and keeps the seat's slot told how far it is written and synced.
//
// After one failed write or sync every other throws the same error: the kernel may have dropped the
// data, and a second sync would then report success.
#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <string>

#include "common/os/file.h"
#include "common/record/journal_format.h"
#include "common/record/outcome.h"
#include "common/record/seats_file.h"

namespace atmost {

class JournalWriter {
 public:
  // Room that a holder always leaves, for a successor to close the journal with.
  static constexpr uint32_t kClosingRecords = 4;

  // Makes the seat's next journal, durably, and holds its lock, which means "the writer lives".
  // The caller holds the seat, whose last journal has ended.
  JournalWriter(const BatchDir& dir, const Seats& seats, uint32_t seat, uint32_t capacity);

  // Takes up a dead holder's journal behind its `records` sound ones, to close it.
  JournalWriter(File file, const JournalHeader& header, uint32_t records, const Seats& seats);

  JournalId id() const { return {header_.seat, header_.serial}; }
  uint32_t capacity() const { return header_.capacity; }
  uint32_t room() const;

  // These gather records in memory until the next flush.
  void reserve(Range ids, uint32_t attempt);
  void release(Range ids, uint32_t attempt);
  void record(const Outcome& outcome);
  void end();

  void flush();
  // Makes durable what has been flushed. One other thread may call this while appends go on.
  void sync();
  uint32_t written() const { return written_.load(); }
  uint32_t synced() const { return synced_.load(); }

 private:
  void append(RecordType type, Range ids, uint32_t attempt, Record record = {});
  template <class Operation>
  void or_break(Operation operation);

  JournalHeader header_;
  File file_;
  Slot& slot_;
  std::string gathered_;
  std::atomic<uint32_t> written_{0};
  std::atomic<uint32_t> synced_{0};
  std::atomic<bool> broken_{false};
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
};

}  // namespace atmost
