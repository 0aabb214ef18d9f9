#include "daemon/batch/round_builder.h"

#include <sys/random.h>

#include <algorithm>
#include <limits>

namespace atmost {
namespace {

uint64_t random_token() {
  uint64_t token = 0;
  while (token == 0) {
    if (::getrandom(&token, sizeof token, 0) < 0 && errno != EINTR)
      fail_errno("read", "random bytes");
  }
  return token;
}

// The steady clock begins anew at each boot. A job may have started just before that.
void carry_pace_over(const Seats& seats, const BatchView& view) {
  SeatsHeader& header = seats.header();
  const int64_t time = now().time_since_epoch().count();
  if (header.pace_epoch.load() == seats.epoch() && header.last_claim_ns.load() <= time &&
      header.last_start_ns.load() <= time) {
    return;
  }
  const bool untouched = view.counts[State::kPending] == view.counts.total();
  const int64_t last = untouched ? std::numeric_limits<int64_t>::min() : time;
  header.clear_backoff();
  header.last_claim_ns.store(last);
  header.last_start_ns.store(last);
  header.pace_epoch.store(seats.epoch());
}

}  // namespace

uint64_t build_round(Seats& seats, const BatchView& view, const std::vector<WorkPiece>& pieces,
                     const RoundPlan& plan) {
  const uint32_t workers = plan.workers;
  std::vector<WorkEntry> work;
  uint64_t jobs = 0;
  for (const WorkPiece& piece : pieces) {
    work.push_back({jobs, piece.positions.begin, piece.terms});
    jobs += piece.positions.size();
  }

  // max_parallel is kept by the number of seats, whose locks outlast any round.
  const JobSpec& spec = view.record.spec;
  const uint32_t seat_count =
      spec.max_parallel > 0 ? spec.max_parallel : std::clamp(2 * workers, 64U, kMaxSeats);
  seats.grow_to(seat_count);
  carry_pace_over(seats, view);
  const SegmentHeader header{
      .token = random_token(),
      .seats_inode = seats.file().status().st_ino,
      .rows_serial = view.record.rows_serial,
      .clock_offset_ns = view.record.repeats.offset_ns,
      .shape = plan_dispatch(jobs, std::clamp(workers, 1U, seat_count), seat_count, seat_count == 1,
                             spec.attempts_allowed())};
  // Noted first, so that the segment is removed even if this process dies while making it.
  Segment::remove(seats.header().last_segment.exchange(header.token));
  try {
    const Allowance allowance = plan.allowance != nullptr ? *plan.allowance : Allowance{};
    const Segment segment = Segment::create(header, work);
    segment.news().failures.store(view.counts.failures() - view.due.size() +
                                  static_cast<uint64_t>(allowance.other_failures));
    segment.news().lease_boot_ns.store(allowance.lease_boot_ns);
    segment.news().lease_wall_ns.store(allowance.lease_wall_ns);
  } catch (const Error&) {
    Segment::remove(header.token);
    throw;
  }
  return header.token;
}

}  // namespace atmost
