// One round of a batch in POSIX shared memory: which jobs are on offer, and the registers through
// which workers share them out. A round's set of jobs never changes. Whatever would change it (a
// resubmission, a retry, a lost segment) shuts the gate (seats.h) and starts another round, built
// from the journals. So nothing here needs to last, and nothing here is ever repaired.
//
//      0  SegmentHeader   constant, checksummed together with the work list
//    256  SegmentNews     workers' hints to the coordinator; no claim depends on them
//    384  work list       which rows the claim algorithm's jobs 0..n-1 stand for
//  page+  registers       claim/shared_registers.h; sparse behind their fixed prefix
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/claim/shape.h"
#include "common/claim/shared_registers.h"
#include "common/range_set.h"

namespace atmost {

// Covers the layout here, that of the registers, and the meaning of every word.
inline constexpr uint32_t kSegmentVersion = 2;

struct SegmentHeader {
  uint64_t magic = 0;
  uint32_t version = 0;  // published last
  uint32_t work_entries = 0;
  uint64_t token = 0;
  uint64_t seats_inode = 0;  // a copy of the state directory must not share the original's round
  uint64_t rows_serial = 0;
  int64_t clock_offset_ns = 0;  // of the batch's own clock (boot_clock.h); 0 if it has none
  Shape shape;
  uint64_t sum = 0;
};

struct SegmentNews {
  std::atomic<uint32_t> exhausted;     // a worker found nothing more that it could take
  std::atomic<uint32_t> out_of_order;  // a job may have been claimed and not run
  std::atomic<uint64_t> failures;      // failed and in-doubt jobs of the batch, for halt_after
  // If not 0, other hosts share the batch, and no job starts here once the boot clock or the wall
  // clock has reached its figure. Only the wall clock counts a time for which a VM was frozen.
  std::atomic<int64_t> lease_boot_ns;
  std::atomic<int64_t> lease_wall_ns;
};

// On what terms a job is offered.
struct Terms {
  uint32_t attempt = 0;
  uint32_t key_attempt = 0;  // the attempt at which its idempotency key last changed, or 0
  // If not 0, the job is in doubt, and may be repeated until this time on the batch's clock.
  int64_t repeat_until_ns = 0;

  auto operator<=>(const Terms&) const = default;
};

// Jobs from `index` up to the next entry's are consecutive rows, all on the same terms.
struct WorkEntry {
  uint64_t index = 0;
  uint64_t position = 0;
  Terms terms;
};

static_assert(sizeof(SegmentHeader) == 224 && offsetof(SegmentHeader, version) == 8);
static_assert(sizeof(SegmentNews) == 32 && sizeof(WorkEntry) == 32);

struct WorkPiece {
  Range positions;
  Terms terms;
};

class Segment {
 public:
  // Fills in the header's magic, version, work_entries and sum.
  static Segment create(SegmentHeader header, const std::vector<WorkEntry>& work);
  // Empty if it is gone, scribbled on or another directory's. Fails if it has another version, or
  // if anyone else could have made or changed it.
  static std::optional<Segment> open(uint64_t token, uint64_t seats_inode);
  static void remove(uint64_t token);

  Segment(Segment&&) noexcept;
  Segment& operator=(Segment&&) noexcept;
  ~Segment();

  // A private copy, checked when it was made.
  const SegmentHeader& header() const { return header_; }
  // Whether the shared header is still what it was.
  bool intact() const;
  SegmentNews& news() const;
  // They last as long as this object, wherever it is moved.
  SharedRegisters registers() const;

  // The rows of the job `index` and of those that follow it without a break.
  WorkPiece piece_from(uint64_t index) const;

 private:
  struct Memory;
  explicit Segment(std::unique_ptr<Memory> memory);
  bool load(uint64_t token, uint64_t seats_inode);

  std::unique_ptr<Memory> memory_;
  SegmentHeader header_;
  std::vector<WorkEntry> work_;
};

}  // namespace atmost
