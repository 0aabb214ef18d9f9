#include "daemon/intake/resubmission_rules.h"

#include <set>

#include "common/text.h"
#include "config/job/invocation.h"
#include "config/job/key_template.h"
#include "daemon/intake/respelled_keys.h"

namespace atmost {
namespace {

// Calls `visitor` with the old row of each missing job in `ids`, until that returns false.
void for_missing_rows(const Merge& merge, const RangeSet& ids,
                      const std::function<bool(const Row&)>& visitor) {
  if (ids.empty()) return;
  for (const Range range : merge.of_counts() ? ids : merge.missing_positions()) {
    for (uint64_t position = range.begin; position < range.end; ++position) {
      const Row& row = merge.old()->at(position);
      if (ids.contains(row.id) && !visitor(row)) return;
    }
  }
}

std::string first_missing_key(const Merge& merge, const RangeSet& ids) {
  std::string key;
  for_missing_rows(merge, ids, [&](const Row& row) {
    key = printable(row.key);
    return false;
  });
  return key;
}

std::string describe_key(const JobSpec& spec) {
  return spec.key.empty() ? "the whole row" : fmt::format("\"{}\"", printable(spec.key));
}

using Objections = std::vector<Objection>;

void object_to_settings(const JobSpec& was, const JobSpec& spec, const std::string& source,
                        Objections& found) {
  if (!same_key_template(was.key, spec.key)) {
    found.push_back(
        {fmt::format(
             "{}: `key` was {} and is now {}, so jobs that have run could run again under new keys",
             printable(source), describe_key(was), describe_key(spec)),
         "Change it back"});
  }
  if (was.guarantee != spec.guarantee) {
    found.push_back({fmt::format("{}: `guarantee` has changed, which changes whether a job of this "
                                 "batch may run again",
                                 printable(source)),
                     "Change it back"});
  }
}

// The remedy names no command that is safe without the operator's own check.
void object_to_unknown_keys(const Merge& merge, const BatchView& view, const std::string& source,
                            Objections& found) {
  const UnknownKeys unknown = view.record.copies.unknown_keys;
  if (unknown == UnknownKeys::kNone) return;
  uint64_t count = 0;
  std::string first;
  merge.for_new_rows([&](const Row& row) {
    if (count++ == 0) first = row.key;
    return true;
  });
  if (merge.of_counts() && merge.input().size() > merge.old()->size()) {
    count = merge.input().size() - merge.old()->size();
    first = merge.input().at(merge.old()->size()).key;
  }
  if (count == 0) return;
  found.push_back(
      {fmt::format("{}: {} keys, such as \"{}\", are new to {}. But its record comes from a backup "
                   "or a copy, and the original may have run them since",
                   printable(source), count, printable(first), printable(view.record.name)),
       (unknown == UnknownKeys::kLastCopy ? how_to_vouch_for_copy(view) + ". Otherwise: " : "") +
           "Ask the other side, and take each key that has run out of the input for good"});
}

// Says how the input brings new keys while it lacks started ones, if it does. No list of spellings
// is complete, and this is what every respelling has in common.
std::optional<std::string> describe_vanished(const Merge& merge, const BatchView& view) {
  RangeSet vanished = view.shown.select(merge.missing_ids(), &Status::ever_started);
  for (const Range range : view.record.accepted_as_gone) vanished.erase(range);
  if (vanished.empty() || merge.input().spec().vanished == Vanished::kAllow) return std::nullopt;
  uint64_t count = 0;
  uint64_t line = 0;
  std::string first;
  merge.for_new_rows([&](const Row& row) {
    if (count++ == 0) {
      line = row.id;
      first = row.key;
    }
    return true;
  });
  if (count == 0) return std::nullopt;
  return fmt::format(
      "{}:{}: the input has {} new {}{}, such as \"{}\", and lacks {} that had started, such as "
      "\"{}\"",
      printable(merge.origin()), line, count, merge.input().spec().key.empty() ? "row" : "key",
      count == 1 ? "" : "s", printable(first), vanished.size(), first_missing_key(merge, vanished));
}

std::string describe_pair(const Merge& merge, const RespelledKeys::Pair& pair) {
  return fmt::format("{}:{}: the new key \"{}\" looks like \"{}\"", printable(merge.origin()),
                     pair.line, printable(pair.new_key), printable(pair.old_key));
}

bool has_new_rows(const Merge& merge) {
  bool found = false;
  merge.for_new_rows([&](const Row&) {
    found = true;
    return false;
  });
  return found;
}

void object_to_respellings(const Merge& merge, const BatchView& view, Objections& found) {
  // A new spelling would also run a cancelled job after all, and a kept one under both keys.
  const JobSpec& spec = merge.input().spec();
  const RangeSet guarded = view.shown.select(merge.missing_ids(), [&](Status status) {
    return spec.missing == Missing::kKeep || status.ever_started() ||
           status.state == State::kCancelled;
  });
  if (const auto pair = RespelledKeys(merge).first_among(guarded)) {
    found.push_back(
        {describe_pair(merge, *pair) + ", which the batch has and which is gone from the input",
         "A spreadsheet or another encoding may have rewritten the column: restore it"});
  }
  if (!spec.key.empty() && spec.vanished != Vanished::kRefuse) return;
  if (auto vanished = describe_vanished(merge, view)) {
    found.push_back(
        {std::move(*vanished),
         spec.key.empty()
             ? "With no `key`, an edited row is a new job and would run again. Restore the rows"
             : "If a key was edited or respelled, its job would run again. Restore the keys"});
  }
}

}  // namespace

Objections objections_to_new_keys(const Merge& merge, const BatchView& view,
                                  const std::string& source) {
  Objections found;
  object_to_settings(view.record.spec, merge.input().spec(), source, found);
  object_to_unknown_keys(merge, view, source, found);
  if (has_new_rows(merge)) object_to_respellings(merge, view, found);
  return found;
}

void check_new_keys(const Merge& merge, const BatchView& view, const std::string& source) {
  std::string text;
  const Objections found = objections_to_new_keys(merge, view, source);
  for (const auto& [what, remedy] : found)
    text += fmt::format("{}{}. {}. ", text.empty() ? "" : "Also: ", what, remedy);
  if (found.empty()) return;
  refuse("{}If these really are new jobs{}, give --accept-new-keys", text,
         found.size() > 1 ? ", on every one of these counts" : "");
}

std::vector<std::string> doubts_about_new_keys(const Merge& merge, const BatchView& view) {
  std::vector<std::string> doubts;
  if (!has_new_rows(merge)) return doubts;
  if (const auto vanished = describe_vanished(merge, view)) {
    doubts.push_back(*vanished +
                     ". They count as new jobs; set `vanished` to \"refuse\" or \"allow\" to "
                     "decide this yourself");
  }
  RangeSet still_there = view.shown.select(view.shown.all(), &Status::ever_started);
  for (const Range range : merge.missing_ids()) still_there.erase(range);
  if (const auto pair = RespelledKeys(merge).glance_among(still_there)) {
    doubts.push_back(describe_pair(merge, *pair) +
                     ", which has started. Both are in the input, so they count as two jobs");
  }
  return doubts;
}

void check_missing(const Merge& merge, const BatchView& view, const std::string& source) {
  const JobSpec& spec = merge.input().spec();
  RangeSet pending = view.shown.select(
      merge.missing_ids(), [](Status status) { return status.state == State::kPending; });
  // A job in doubt may have been done by hand, and its row taken out for that reason.
  for (const Range range : spec.idempotent_for > 0s ? view.due : RangeSet()) {
    for (uint64_t id = range.begin; id < range.end; ++id) {
      if (merge.missing_ids().contains(id)) pending.insert({id, id + 1});
    }
  }
  if (pending.empty() || spec.missing == Missing::kCancel) return;
  if (spec.missing == Missing::kRefuse) {
    refuse(
        "{}: {} are missing from the input ({} in all), such as \"{}\". Put them back, "
        "or set missing = \"cancel\" to withdraw them, or missing = \"keep\" to run them anyway",
        printable(source),
        view.shown.counts(pending)[State::kInDoubt] > 0 ? "jobs that are due to start again"
                                                        : "pending jobs",
        pending.size(), first_missing_key(merge, pending));
  }
  // They keep their rows and take the new settings, which may name a column that they lack.
  std::set<uint32_t> schemas;
  for_missing_rows(merge, pending, [&](const Row& row) {
    if (!schemas.insert(row.schema).second) return !merge.of_counts();
    try {
      InvocationBuilder(spec, merge.old()->columns(row), InvocationBuilder::Purpose::kJob);
    } catch (const Error& error) {
      refuse(
          "{}: the pending job \"{}\" is not in the input, and its old row does not fit the new "
          "settings ({}). Put it back, or set missing = \"cancel\"",
          printable(source), printable(row.key), error.what());
    }
    return true;
  });
}

}  // namespace atmost
