#include "daemon/hosts/reporter.h"

#include <algorithm>

#include "daemon/batch/attempt_finder.h"
#include "daemon/hosts/output_tails.h"

namespace atmost {
namespace {

void collect_attempts(AttemptFinder& finder, Range ids, uint32_t attempt,
                      std::vector<Attempt>& attempts) {
  for (uint64_t id = ids.begin; id < ids.end;) {
    Attempt found = finder.find(id, attempt);
    const bool known = found.outcome.attempt == attempt;
    found.outcome.ids = {id, known ? std::min(found.outcome.ids.end, ids.end) : id + 1};
    id = found.outcome.ids.end;
    if (known) attempts.push_back(found);
  }
}

GrantReply read_reply(const SqlRows& row) {
  if (row.bytes("answer") == "rejoin") return {.kind = GrantReply::Kind::kRejoin};
  if (row.bytes("answer") != "ok") return {.kind = GrantReply::Kind::kSuperseded};
  return {.granted = Grants(row.numbers("granted")),
          .seats = static_cast<uint32_t>(row.number("seats")),
          .give_back = row.flag("give_back"),
          .recalls = row.number("recalls"),
          .to_kill = Grants(row.numbers("to_kill")).ids(),
          .terms = row.number("terms"),
          .failures = static_cast<uint64_t>(row.number("failures")),
          .paused = row.flag("paused"),
          .halted = row.flag("halted"),
          .finished = row.flag("finished"),
          .busy = row.flag("busy"),
          .wants_fold = row.flag("wants_fold"),
          .is_prober = row.flag("is_prober"),
          .wait = std::chrono::microseconds(row.number("wait_us")),
          .unconfirmed = row.flag("unconfirmed"),
          .host_timeout = std::chrono::microseconds(row.number("host_timeout_us"))};
}

}  // namespace

void Handover::add(const RangeSet& jobs, const News::Item& item) {
  for (const Range range : jobs) {
    ids.insert(range);
    news.items[item].insert(range);
  }
  if (item.status.unstarted()) {
    unstarted += jobs.size();
  } else if (item.status.state != State::kSucceeded) {
    failures += jobs.size();
  }
}

void Handover::add_from(Store& share, const BatchView& view, const Grants& grants,
                        const RangeSet& jobs, News::Kind kind) {
  if (jobs.empty()) return;
  AttemptFinder finder(share, view);
  for (const auto& entry : grants.by_attempt()) {
    const uint32_t granted = entry.first;
    RangeSet chosen = entry.second;
    RangeSet others = entry.second;
    for (const Range range : jobs) others.erase(range);
    for (const Range range : others) chosen.erase(range);
    view.shown.visit(chosen, [&](Range range, Status status) {
      ATMOST_CHECK(status.state != State::kRunning && status.attempt >= granted);
      add(RangeSet(range), {kind, granted, status});
      const uint32_t last = status.attempt - (status.unstarted() ? 1 : 0);
      for (uint32_t attempt = granted; attempt <= last; ++attempt)
        collect_attempts(finder, range, attempt, attempts);
    });
  }
  output = pack_output(share.dir().batch_named(view.record.name), jobs, attempts);
}

void Reporter::prepare(const GrantRequest& report) {
  ATMOST_CHECK(!has_request());
  ++note_.asked;
  note_.save_serials(serials_);
  const Handover& handover = report.handover;
  const RangeSet& ids = handover.ids;
  request_ = {note_.batch,
              host_.id,
              host_.token,
              note_.asked,
              random_id(),
              report.still_held.pieces(),
              report.late,
              handover.news.encoded(),
              encode_history(handover.attempts, handover.events),
              handover.output,
              ids.empty() ? 0 : ids.at_rank(0),
              ids.empty() ? 0 : ids.at_rank(ids.size() - 1) + 1,
              handover.unstarted > 0 || report.late,
              handover.news.halt != Halt::kNone,
              report.late ? 0 : handover.failures,
              static_cast<int>(report.slowdown),
              report.wait.count() / 1000,
              report.recalls,
              report.workers,
              report.seats_used,
              static_cast<int64_t>(report.jobs_per_second * 3600),
              report.jobs_wanted,
              report.terms,
              report.leaves};
}

std::optional<GrantReply> Reporter::send() {
  try {
    GrantReply reply = read_reply(link_.ask_once(
        "SELECT * FROM atmost.report($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, "
        "$15, $16, $17, $18, $19, $20, $21, $22, $23, $24)",
        request_));
    request_.clear();
    if (reply.kind != GrantReply::Kind::kOk) return reply;
    note_.acknowledged = note_.asked;
    note_.save_serials(serials_);
    return reply;
  } catch (const DatabaseAway&) {
    return std::nullopt;
  }
}

}  // namespace atmost
