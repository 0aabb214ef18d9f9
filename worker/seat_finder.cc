#include "worker/seat_finder.h"

#include <unistd.h>

#include <algorithm>

#include "common/record/journal_summary.h"

namespace atmost {
namespace {

constexpr uint32_t kSeatsTriedInOrder = 16;
constexpr uint32_t kSeatsOfACrowd = 128;

bool try_seat(const Round& round, uint32_t seat) {
  if (!round.seats.try_take(seat)) return false;
  // After max_parallel was lowered, jobs may still be running in seats beyond the last.
  const uint32_t most = round.shape().seats;
  const bool crowded = most < kMaxSeats &&
                       round.seats.file().locked_by_another(most, kMaxSeats - most) &&
                       round.seats.taken_by_others() >= most;
  if (!crowded && close_last_journal(round.dir, round.seats, seat)) return true;
  round.seats.give_up(seat);
  return false;
}

// The first seat that has not joined this round. Once all have, workers begin at different ones.
uint32_t likeliest_seat(const Round& round) {
  const SharedRegisters registers = round.segment.registers();
  const uint32_t seats = round.shape().seats;
  Roster roster(0, seats);
  while (roster.grow(registers)) {
  }
  return roster.known() < seats ? roster.known() : static_cast<uint32_t>(::getpid()) % seats;
}

}  // namespace

std::optional<uint32_t> take_seat(const Round& round, std::optional<uint32_t> last) {
  const uint32_t seats = round.shape().seats;
  const uint32_t likeliest = likeliest_seat(round);
  // In a crowd, one seat more makes no difference to a gather.
  const uint32_t low = likeliest > kSeatsOfACrowd ? 0 : std::min(seats, kSeatsTriedInOrder);
  for (uint32_t seat = 0; seat < low; ++seat) {
    if (try_seat(round, seat)) return seat;
  }
  if (last && *last >= low && *last < seats && try_seat(round, *last)) return last;
  const uint32_t first = std::max(likeliest, low) - low;
  for (uint32_t step = 0; step < seats - low; ++step) {
    const uint32_t seat = low + (first + step) % (seats - low);
    if (try_seat(round, seat)) return seat;
  }
  return std::nullopt;
}

}  // namespace atmost
