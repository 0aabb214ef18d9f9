#include "common/claim/survey.h"

#include <algorithm>

namespace atmost {

void Survey::note_started(Range tickets) {
  wanted_.erase(tickets);
  // A repeat stands in for every earlier attempt, even one that a stopped seat never started.
  while (tickets.end > jobs_) {
    tickets.begin = std::max(tickets.begin, jobs_);
    spent_repeats_.insert(tickets);
    tickets = {tickets.begin - jobs_, tickets.end - jobs_};
    wanted_.erase(tickets);
  }
}

void Survey::note_logged(uint64_t word) {
  const Range tickets = format_.tickets(word);
  note_started(tickets);
  const uint64_t last = tickets.end - 1;
  if (RunFormat::unfinished(word) && can_repeat(last)) {
    wanted_.insert({last + jobs_, last + jobs_ + 1});
  }
}

TrySet Survey::intents() const {
  TrySet intents;
  for (const SeatView& seat : seats_) {
    if (seat.intent != 0) intents.insert(seat.intent - 1);
  }
  return intents;
}

}  // namespace atmost
