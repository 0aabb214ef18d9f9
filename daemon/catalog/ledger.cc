#include "daemon/catalog/ledger.h"

#include <algorithm>
#include <numeric>

namespace atmost {

uint64_t Counts::total() const {
  return std::accumulate(by_state.begin(), by_state.end(), uint64_t{0});
}

void Ledger::append(uint64_t end, Status status) {
  if (end <= size()) return;
  if (runs_.empty() || runs_.back().status != status) runs_.push_back({end, status});
  runs_.back().end = end;
}

void Ledger::grow_to(uint64_t size) { append(size, Status{}); }

std::vector<Ledger::Run>::const_iterator Ledger::run_with(uint64_t id) const {
  return std::partition_point(runs_.begin(), runs_.end(),
                              [&](const Run& run) { return run.end <= id; });
}

Status Ledger::at(uint64_t id) const {
  ATMOST_CHECK(id < size());
  return run_with(id)->status;
}

void Ledger::visit(const RangeSet& ids, const std::function<void(Range, Status)>& visitor) const {
  for (Range rest : ids) {
    for (auto run = run_with(rest.begin); run != runs_.end() && !rest.empty(); ++run) {
      const uint64_t end = std::min(run->end, rest.end);
      visitor({std::exchange(rest.begin, end), end}, run->status);
    }
  }
}

void Ledger::update(const RangeSet& ids, const std::function<Status(Status)>& change) {
  if (ids.empty()) return;
  Ledger updated;
  auto next = ids.begin();
  for (const Run& run : runs_) {
    for (; next != ids.end() && next->begin < run.end; ++next) {
      updated.append(next->begin, run.status);
      updated.append(std::min(next->end, run.end), change(run.status));
      if (next->end > run.end) break;
    }
    updated.append(run.end, run.status);
  }
  *this = std::move(updated);
}

RangeSet Ledger::select(const RangeSet& ids, const std::function<bool(Status)>& wanted) const {
  RangeSet selected;
  visit(ids, [&](Range range, Status status) {
    if (wanted(status)) selected.insert(range);
  });
  return selected;
}

RangeSet Ledger::in_state(State state) const {
  return select(all(), [&](Status status) { return status.state == state; });
}

Counts Ledger::counts(const RangeSet& ids) const {
  Counts counts;
  visit(ids, [&](Range range, Status status) { counts[status.state] += range.size(); });
  return counts;
}

void Ledger::write(std::string& out) const {
  put_number(out, runs_.size());
  uint64_t begin = 0;
  for (const auto& [end, status] : runs_) {
    put_number(out, end - std::exchange(begin, end));
    put_number(out, static_cast<uint64_t>(status.state) | static_cast<uint64_t>(status.reason)
                                                              << 3);
    put_number(out, status.attempt);
  }
}

Ledger Ledger::read(ByteReader& in) {
  Ledger ledger;
  for (size_t left = in.length(); left > 0; --left) {
    const uint64_t end = ledger.size() + in.number();
    const uint64_t code = in.number();
    ledger.append(end, {static_cast<State>(code & 7), static_cast<Reason>(code >> 3),
                        static_cast<uint32_t>(in.number())});
  }
  return ledger;
}

Status settle(Status status, Status news, uint32_t max_attempts) {
  // An operator's retry, or a repeat, has made the news stale.
  if (news.attempt < status.attempt || status.state == State::kSucceeded) return status;
  if (news.attempt == status.attempt && status.state == State::kFailed) return status;
  // "Not done this time" lifts no doubt: that may be about another attempt, or one that was lost.
  const bool deferred = news.state == State::kPending;
  if (status.state == State::kInDoubt && (deferred || news.reason == Reason::kRepeatRefused ||
                                          news.reason == Reason::kRepeatDeferred)) {
    return {status.state, status.reason, news.attempt};
  }
  if (deferred && status.state == State::kCancelled)
    return {status.state, Reason::kNone, news.attempt + 1};
  if (deferred) return {State::kPending, Reason::kLater, news.attempt + 1};
  if (news.attempt == status.attempt) {
    // A reservation may cover a job that another seat ran, or that was cancelled in time.
    const bool known = (status.state == State::kInDoubt && status.reason != Reason::kCopied) ||
                       (status.state == State::kCancelled && status.reason != Reason::kStarting);
    if (known && news.state == State::kInDoubt) return status;
  }
  if (news.state == State::kInDoubt && news.attempt < max_attempts &&
      status.state == State::kPending) {
    return {State::kPending, Reason::kNone, news.attempt + 1};
  }
  return news;
}

void put_ranges(std::string& out, const RangeSet& set) {
  put_number(out, std::distance(set.begin(), set.end()));
  uint64_t end = 0;
  for (const Range range : set) {
    put_number(out, range.begin - std::exchange(end, range.end));
    put_number(out, range.size());
  }
}

RangeSet read_ranges(ByteReader& in) {
  RangeSet set;
  uint64_t end = 0;
  for (size_t left = in.length(); left > 0; --left) {
    const uint64_t begin = end + in.number();
    end = begin + in.number();
    set.insert({begin, end});
  }
  return set;
}

}  // namespace atmost
