// A journal on disk: a header and a fixed number of records, 64 bytes each, made as zeros and
// filled in order. docs/formats/journal.md is the description.
//
// Fixed sizes cost a little space and buy a lot: no record spans a sector, a cut file cannot pass
// for a short one, and a reader finds every record behind a damaged one.
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/record/checksum.h"

namespace atmost {

inline constexpr uint32_t kJournalVersion = 2;
inline constexpr uint64_t kJournalMagic = 0x4a5f54534f4d5441;  // "ATMOST_J"
inline constexpr uint16_t kRecordMark = 0xa75a;
inline constexpr size_t kRecordBytes = 64;

struct JournalHeader {
  uint64_t magic = kJournalMagic;
  uint32_t version = kJournalVersion;
  uint32_t capacity = 0;  // in records
  uint32_t seat = 0;
  uint32_t serial = 0;
  uint64_t epoch = 0;  // Disk::cache_epoch of the seats file
  uint64_t batch = 0;  // checksum of the batch's id
  int64_t opened_steady_ns = 0;
  int32_t pid = 0;
  int32_t unused = 0;
  uint64_t sum = 0;  // of all before it; seeds each record's

  uint64_t computed_sum() const {
    return checksum(bytes_of(*this).substr(0, offsetof(JournalHeader, sum)));
  }
};

enum class RecordType : uint8_t {
  kReserve = 1,  // these jobs may start once this record is synced
  kRelease,      // these reserved jobs have not started, and will not without a new reservation
  kOutcome,
  kEnd,  // every job that started has its outcome; no record follows
};

struct Record {
  uint16_t front_mark = kRecordMark;
  RecordType type{};
  uint8_t state_and_reason = 0;  // low and high four bits
  uint32_t attempt = 0;
  uint64_t first_id = 0;
  uint32_t count = 0;
  uint32_t synced = 0;  // how many records were on disk for certain when this one was written
  int64_t started_ns = 0;
  int64_t finished_ns = 0;
  int32_t leader = 0;
  int32_t session = 0;
  uint32_t born_ticks = 0;
  int16_t exit_code = 0;
  uint16_t unused = 0;
  uint64_t sum_and_back_mark = 0;  // 48 and 16 bits

  // Bound to its journal and its place there, so a stray or moved record fails too.
  uint64_t computed_sum(const JournalHeader& header, uint32_t place) const {
    const auto body = bytes_of(*this).substr(0, offsetof(Record, sum_and_back_mark));
    return checksum(body, header.sum + place) >> 16 | uint64_t{kRecordMark} << 48;
  }
};

static_assert(sizeof(JournalHeader) == kRecordBytes && sizeof(Record) == kRecordBytes);

inline uint64_t record_offset(uint32_t place) { return (uint64_t{place} + 1) * kRecordBytes; }

}  // namespace atmost
