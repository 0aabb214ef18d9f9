// Everything that a worker opens in order to take part in a batch's present round.
#pragma once

#include <memory>

#include "common/claim/dispatcher.h"
#include "common/clock.h"
#include "common/os/boot_clock.h"
#include "common/record/seats_file.h"
#include "common/record/segment.h"
#include "config/job/job_table.h"

namespace atmost {

using SharedDispatcher = Dispatcher<SharedRegisters>;

// A host that its database has not heard for too long starts nothing: others may think it dead.
inline bool lease_is_over(const SegmentNews& news) {
  const int64_t until = news.lease_boot_ns.load(std::memory_order_relaxed);
  return until != 0 && (boot_time_ns() >= until || wall_time_ns() >= news.lease_wall_ns.load());
}

struct Round {
  // Null if the gate is shut or the segment is unusable: a coordinator will start another round.
  static std::unique_ptr<Round> open(const BatchDir& dir, Seats seats) {
    const uint64_t token = seats.header().gate.load();
    std::optional<Segment> segment = Segment::open(token, seats.file().status().st_ino);
    if (!segment || lease_is_over(segment->news())) return nullptr;
    std::optional<File> rows =
        File::open_if_present(dir.rows(segment->header().rows_serial), O_RDONLY);
    if (!rows || seats.count() < segment->header().shape.seats) return nullptr;
    return std::make_unique<Round>(
        Round{dir, std::move(seats), std::move(*segment), JobTable(std::move(*rows))});
  }

  uint64_t token() const { return segment.header().token; }
  const Shape& shape() const { return segment.header().shape; }
  const JobSpec& spec() const { return table.spec(); }
  bool is_open() const {
    return seats.header().gate.load() == token() && segment.intact() &&
           !lease_is_over(segment.news());
  }
  bool is_shared() const { return segment.news().lease_boot_ns.load() != 0; }
  // The time to put on an attempt.
  int64_t label_time_ns() const {
    const int64_t offset = segment.header().clock_offset_ns;
    return offset != 0 ? boot_time_ns() + offset : wall_time_ns();
  }

  BatchDir dir;
  Seats seats;
  Segment segment;
  JobTable table;
};

}  // namespace atmost
