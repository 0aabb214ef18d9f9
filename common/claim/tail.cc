#include "common/claim/tail.h"

#include <algorithm>

namespace atmost {

bool Tail::needed(const Survey& survey, uint64_t ticket) const {
  if (survey.wanted().contains(ticket)) return true;
  if (ticket < jobs_) return false;
  const uint64_t earlier = ticket - jobs_;
  return std::count(overdue_.begin(), overdue_.end(), earlier) != 0 && survey.can_repeat(earlier) &&
         held(survey, earlier);
}

bool Tail::held(const Survey& survey, uint64_t ticket) const {
  return std::any_of(survey.seats().begin(), survey.seats().end(), [&](const auto& seat) {
    return seat.running == announced(ticket) ||
           (seat.intent == announced(ticket) && needed(survey, ticket));
  });
}

std::optional<uint64_t> Tail::choose_from(const RangeSet& wanted, const Survey& survey) const {
  // In order means that a repeat comes before the jobs that follow it.
  if (const auto repeats = wanted.from(jobs_); ordered_ && repeats) return repeats->begin;
  const TrySet intents = survey.intents();
  if (count_untried(wanted, intents) == 0) return std::nullopt;
  const auto seats = static_cast<uint32_t>(survey.seats().size());
  return choose_untried(wanted, intents, p_, std::max(workers_, seats));
}

std::optional<uint64_t> Tail::choose(const Survey& survey) const {
  if (const auto ticket = choose_from(survey.wanted(), survey)) return ticket;
  for (const uint64_t late : overdue_) {
    const uint64_t repeat = late + jobs_;
    if (needed(survey, repeat) && !survey.intents().contains(repeat)) return repeat;
  }
  return std::nullopt;
}

Tail::Contest Tail::judge(const Survey& survey, uint64_t ticket) const {
  if (!needed(survey, ticket)) return Contest::kLost;
  for (uint32_t q = 0; q < survey.seats().size(); ++q) {
    if (survey.seats()[q].intent != announced(ticket)) continue;
    return q < p_ ? Contest::kLost : Contest::kContested;
  }
  return Contest::kWon;
}

std::optional<Tail::Holder> Tail::next_holder(const Survey& survey) {
  const auto seats = static_cast<uint32_t>(survey.seats().size());
  for (uint32_t i = 0; i < seats; ++i) {
    const uint32_t q = (turn_ + i) % seats;
    const Survey::SeatView& seat = survey.seats()[q];
    const bool intends = seat.intent != 0 && needed(survey, seat.intent - 1);
    const bool runs = seat.running != 0 && !survey.repeated(seat.running - 1);
    if (!intends && !runs) continue;
    turn_ = q + 1;
    // A seat can show both. Its intent is reported once the running ticket has been repeated,
    // or first if it cannot be.
    const bool running = runs && (!intends || survey.can_repeat(seat.running - 1));
    return Holder{q, (running ? seat.running : seat.intent) - 1, running};
  }
  return std::nullopt;
}

void Tail::declare_overdue(const Survey& survey, uint64_t ticket) {
  std::erase_if(overdue_, [&](uint64_t late) { return late == ticket || survey.repeated(late); });
  overdue_.push_back(ticket);
}

}  // namespace atmost
