#include "daemon/hosts/rewind_repair.h"

#include <unistd.h>

#include "common/os/lock_wait.h"
#include "common/text.h"
#include "config/job/job_table.h"
#include "daemon/hosts/joining.h"
#include "daemon/hosts/snapshot.h"

namespace atmost {
namespace {

void let_this_host_speak(SharedCatalog& shared) {
  if (::access(shared.mirror().home().shares().c_str(), W_OK) != 0) return;
  check_latest_memory(shared);
  for (const std::string& name : shared.names()) bear_witness(shared, name);
}

// The hosts that were at work, and have not testified since the rewind.
std::string unheard_hosts(Link& link) {
  const SqlRows rows = link.ask(
      "SELECT DISTINCT h.id, h.name FROM atmost.meta m, atmost.shares s "
      "JOIN atmost.hosts h ON h.id = s.host JOIN atmost.batches b ON b.id = s.batch "
      "WHERE s.at_work AND (m.rewound IS NOT NULL OR s.era < m.era) ORDER BY h.id");
  std::string hosts;
  for (int row = 0; row < rows.size(); ++row) {
    hosts += fmt::format("{}{} ({})", row > 0 ? ", " : "", id_text(rows.number("id", row)),
                         printable(rows.bytes("name", row)));
  }
  return hosts;
}

void require_all_heard(const std::string& unheard) {
  if (unheard.empty()) return;
  refuse(
      "these hosts were at work, and have not said what they ran: {}. Start atmost there, or leave "
      "--nothing-ran-since out and ask the other side about the jobs",
      unheard);
}

// `alter` returns what it did, or nothing if it left the record alone.
void change_batch(SharedCatalog& shared, const std::string& name, const Say& say,
                  const std::function<std::optional<Event>(BatchRecord&)>& alter) {
  for (;;) {
    const SharedRecord::Hold hold = shared.hold(name);
    BatchRecord record = shared.load_with_rows(name);
    const std::optional<Event> event = alter(record);
    if (!event) return;
    record.finished &= record.ledger.in_state(State::kPending).empty();
    try {
      shared.save(record, {}, {*event});
    } catch (const StaleSave&) {
      continue;  // a host has just testified
    }
    return say(fmt::format("{}: {}", printable(name), event->detail));
  }
}

RangeSet doubted_by_rewind(const Ledger& ledger) {
  return ledger.select(ledger.all(),
                       [](Status status) { return status.reason == Reason::kRewound; });
}

Event doubt_pending(BatchRecord& record, bool nothing_ran_since) {
  Ledger& ledger = record.ledger;
  CopyRecord& copies = record.copies;
  copies.earlier_doubts = doubted_by_rewind(ledger);
  if (copies.unknown_keys != UnknownKeys::kNone) copies.unknown_keys = UnknownKeys::kEarlierCopy;
  if (nothing_ran_since) {
    return event_now("repair",
                     fmt::format("{} stay pending: no host ran any but those that testified",
                                 ledger.in_state(State::kPending).size()));
  }
  if (copies.unknown_keys == UnknownKeys::kNone) copies.unknown_keys = UnknownKeys::kLastCopy;
  const RangeSet ids = ledger.select(ledger.all(), [](Status status) {
    return status.state == State::kPending || status.reason == Reason::kStarting;
  });
  ledger.update(ids, [](Status status) {
    const bool pending = status.state == State::kPending;
    return Status{State::kInDoubt, pending ? Reason::kRewound : Reason::kHostLostCancelled,
                  status.attempt};
  });
  return event_now("repair",
                   fmt::format("{} put in doubt, since a host that the database has "
                               "forgotten may have run them",
                               ids.size()),
                   ids);
}

std::optional<Event> lift_doubts(BatchRecord& record) {
  RangeSet ids = doubted_by_rewind(record.ledger);
  for (const Range range : record.copies.earlier_doubts) ids.erase(range);
  if (record.copies.unknown_keys == UnknownKeys::kLastCopy) {
    record.copies.unknown_keys = UnknownKeys::kNone;
  } else if (ids.empty()) {
    return std::nullopt;
  }
  record.ledger.update(ids, [](Status status) {
    return Status{State::kPending, Reason::kNone, status.attempt};
  });
  return event_now(
      "restore",
      fmt::format("{} pending again: no host ran any but those that testified", ids.size()), ids);
}

void verify_batch(SharedCatalog& shared, const std::string& name, DatabaseFindings& findings) {
  const BatchRecord record = shared.load_with_rows(name);
  JobTable table = JobTable::open(shared.mirror().dir().batch_named(name).rows(record.rows_serial));
  if (table.size() != record.ledger.size()) fail_damaged("the rows");
  for (uint64_t position = 0; !table.info().counted && position < table.size(); ++position)
    table.at(position);
  std::vector<Attempt> attempts;
  std::vector<Event> events;
  shared.read_history(name, attempts, events);
  findings.jobs += table.size();
}

}  // namespace

DatabaseFindings verify_database(SharedCatalog& shared) {
  DatabaseFindings findings;
  Link& link = shared.link();
  if (link.schema_id() == 0) return findings;
  link.prepare_to_write();
  link.ask("SELECT FROM atmost.enter()");
  let_this_host_speak(shared);
  // Hosts that are running confirm a restart with their next report.
  WaitTimer timer;
  for (const Instant deadline = now() + 3s;; nap(100ms)) {
    timer.waiting_for("the hosts to confirm the database's restart");
    findings.doubt = why_nothing_is_granted(link);
    if (findings.doubt.empty() || now() > deadline || !rewound_text(link).empty()) break;
  }
  for (const std::string& name : shared.names()) {
    ++findings.batches;
    try {
      verify_batch(shared, name, findings);
    } catch (const DamageError&) {
      findings.damage.push_back(fmt::format("{} is damaged", printable(name)));
    }
  }
  return findings;
}

void repair_database(SharedCatalog& shared, bool nothing_ran_since, const Say& say) {
  Link& link = shared.link();
  link.ask(
      "SELECT atmost.note_rewind('its hosts did not vouch for it after a restart') "
      "FROM atmost.enter()");
  let_this_host_speak(shared);
  // Those that are running find out with their next report.
  std::string unheard;
  WaitTimer timer;
  for (const Instant deadline = now() + 5s;
       !(unheard = unheard_hosts(link)).empty() && now() < deadline; nap(100ms)) {
    timer.waiting_for("word from " + unheard);
  }
  if (nothing_ran_since) require_all_heard(unheard);
  if (!unheard.empty()) say("not heard: " + unheard);
  const int64_t era = link.ask("SELECT era FROM atmost.meta").number("era");
  shared.repairing = true;
  for (const std::string& name : shared.names()) {
    change_batch(shared, name, say,
                 [&](BatchRecord& record) { return doubt_pending(record, nothing_ran_since); });
  }
  shared.repairing = false;
  link.ask("SELECT atmost.end_repair($1)", {era});
  if (const std::string why = rewound_text(link); !why.empty()) fail("{}, once more", why);
}

void lift_rewind_doubts(SharedCatalog& shared, const Say& say) {
  if (shared.link().schema_id() == 0) return;
  require_all_heard(unheard_hosts(shared.link()));
  for (const std::string& name : shared.names()) change_batch(shared, name, say, lift_doubts);
}

}  // namespace atmost
