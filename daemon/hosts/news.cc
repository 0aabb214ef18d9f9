#include "daemon/hosts/news.h"

#include <algorithm>

#include "common/record/checksum.h"

namespace atmost {
namespace {

constexpr std::string_view kEntryOrigin = "an entry in the database";

void put_numbers(std::string& out, auto... numbers) {
  (put_number(out, static_cast<uint64_t>(numbers)), ...);
}

template <class... Number>
void take_numbers(ByteReader& in, Number&... numbers) {
  ((numbers = static_cast<Number>(in.number())), ...);
}

std::string sealed(std::string body) { return body.append(bytes_of(checksum(body))); }

ByteReader unsealed(std::string_view bytes) {
  const std::string_view body = bytes.substr(0, bytes.size() - std::min<size_t>(bytes.size(), 8));
  if (bytes.substr(body.size()) != bytes_of(checksum(body))) fail_damaged(kEntryOrigin);
  return {body, kEntryOrigin};
}

// `status` is unstarted. A testimony may have raised its attempt while the job was held.
Status after_report(Status status, Status news) {
  news.attempt = std::max(news.attempt, status.attempt);
  if (news.state != State::kPending) return news;
  if (status.state == State::kCancelled) return {State::kCancelled, Reason::kNone, news.attempt};
  return news.attempt == status.attempt ? status : news;
}

Status after_forfeit(Status status, uint32_t max_attempts) {
  if (status.state == State::kCancelled)
    return {State::kInDoubt, Reason::kHostLostCancelled, status.attempt};
  const Status lost{State::kInDoubt, Reason::kHostLost, status.attempt};
  // No word about what other hosts ran may lift this doubt.
  if (status.reason == Reason::kRewound) return lost;
  return status.unstarted() ? settle(status, lost, max_attempts) : status;
}

// Once the operator has decided about the job, the host's word comes too late.
Status after_return(Status status, const News::Item& item) {
  if (status.attempt != item.granted) return status;
  if (status.reason == Reason::kHostLostCancelled)
    return after_report({State::kCancelled, Reason::kNone, status.attempt}, item.status);
  return status.reason == Reason::kHostLost ? item.status : status;
}

Status after_testimony(Status status, Status news) {
  if (news.attempt < status.attempt || status.state == State::kSucceeded) return status;
  if (news.state == State::kPending) {
    // Earlier attempts said "later", or were retried. Another host may have made this one.
    if (news.attempt == status.attempt) return status;
    return status.unstarted() || status.state == State::kInDoubt
               ? Status{status.state, status.reason, news.attempt}
               : Status{State::kInDoubt, Reason::kRewound, news.attempt};
  }
  const bool open = status.unstarted() || status.reason == Reason::kRewound ||
                    (status.state == State::kInDoubt && news.state != State::kInDoubt);
  return news.attempt > status.attempt || open ? news : status;
}

Status after_news(Status status, const News::Item& item, uint32_t max_attempts) {
  switch (item.kind) {
    case News::Kind::kReport:
      return status.unstarted() ? after_report(status, item.status) : status;
    case News::Kind::kForfeit:
      return after_forfeit(status, max_attempts);
    case News::Kind::kLate:
      return after_return(status, item);
    default:
      return after_testimony(status, item.status);
  }
}

}  // namespace

void Grants::add(const std::vector<int64_t>& pieces) {
  for (size_t i = 0; i + 2 < pieces.size(); i += 3) {
    const Range range{static_cast<uint64_t>(pieces[i]),
                      static_cast<uint64_t>(pieces[i] + pieces[i + 1])};
    by_attempt_[static_cast<uint32_t>(pieces[i + 2])].insert(range);
    ids_.insert(range);
  }
}

void Grants::remove(const RangeSet& ids) {
  for (const Range range : ids) {
    for (auto& entry : by_attempt_) entry.second.erase(range);
    ids_.erase(range);
  }
  std::erase_if(by_attempt_, [](const auto& entry) { return entry.second.empty(); });
}

std::vector<int64_t> Grants::pieces() const {
  std::vector<int64_t> pieces;
  for (const auto& [attempt, ids] : by_attempt_) {
    for (const Range range : ids) {
      pieces.insert(pieces.end(), {static_cast<int64_t>(range.begin),
                                   static_cast<int64_t>(range.size()), int64_t{attempt}});
    }
  }
  return pieces;
}

std::string News::encoded() const {
  if (empty()) return "";
  std::string out;
  put_numbers(out, has_forgotten_keys, halt);
  put_text(out, halt_cause);
  for (const auto& [item, ids] : items) {
    put_numbers(out, item.kind, item.granted, item.status.state, item.status.reason,
                item.status.attempt);
    put_ranges(out, ids);
  }
  return sealed(std::move(out));
}

void News::add_encoded(std::string_view bytes) {
  if (bytes.empty()) return;
  ByteReader in = unsealed(bytes);
  has_forgotten_keys |= in.number() != 0;
  const auto its_halt = static_cast<Halt>(in.number());
  const std::string_view cause = in.text();
  if (halt == Halt::kNone) {
    halt = its_halt;
    halt_cause = cause;
  }
  while (!in.at_end()) {
    Item item;
    take_numbers(in, item.kind, item.granted, item.status.state, item.status.reason,
                 item.status.attempt);
    RangeSet& ids = items[item];
    for (const Range range : read_ranges(in)) ids.insert(range);
  }
}

void News::add_forfeit(const Grants& grants) {
  for (const auto& [attempt, ids] : grants.by_attempt()) {
    RangeSet& all = items[{Kind::kForfeit, attempt, {State::kInDoubt, Reason::kHostLost, attempt}}];
    for (const Range range : ids) all.insert(range);
  }
}

void News::apply_to(BatchRecord& record) const {
  for (const auto& entry : items) {
    record.ledger.update(entry.second, [&](Status status) {
      return after_news(status, entry.first, record.spec.attempts_allowed());
    });
  }
  if (has_forgotten_keys) record.copies.unknown_keys = UnknownKeys::kEarlierCopy;
  if (halt == Halt::kNone || record.halt != Halt::kNone) return;
  record.halt = halt;
  record.halt_cause = halt_cause;
}

std::string encode_history(const std::vector<Attempt>& attempts, const std::vector<Event>& events) {
  if (attempts.empty() && events.empty()) return "";
  std::string out;
  put_number(out, attempts.size());
  for (const auto& [outcome, seat, worker_pid] : attempts) {
    put_numbers(out, outcome.ids.begin, outcome.ids.size(), outcome.attempt, outcome.verdict.state,
                outcome.verdict.reason, static_cast<uint16_t>(outcome.verdict.exit_code),
                outcome.started_ns, outcome.finished_ns, seat, worker_pid);
  }
  for (const Event& event : events) {
    put_numbers(out, event.at_ns, event.uid);
    for (const std::string* text : {&event.action, &event.reason, &event.detail})
      put_text(out, *text);
    put_ranges(out, event.ids);
  }
  return sealed(std::move(out));
}

void decode_history(std::string_view bytes, std::vector<Attempt>& attempts,
                    std::vector<Event>& events) {
  ByteReader in = unsealed(bytes);
  for (size_t left = in.length(); left > 0; --left) {
    auto& [outcome, seat, worker_pid] = attempts.emplace_back();
    take_numbers(in, outcome.ids.begin, outcome.ids.end, outcome.attempt, outcome.verdict.state,
                 outcome.verdict.reason, outcome.verdict.exit_code, outcome.started_ns,
                 outcome.finished_ns, seat, worker_pid);
    outcome.ids.end += outcome.ids.begin;
  }
  while (!in.at_end()) {
    Event& event = events.emplace_back();
    take_numbers(in, event.at_ns, event.uid);
    for (std::string* text : {&event.action, &event.reason, &event.detail}) *text = in.text();
    event.ids = read_ranges(in);
  }
}

}  // namespace atmost
