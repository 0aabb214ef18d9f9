#include "daemon/batch/work_list.h"

#include <algorithm>
#include <boost/range/adaptor/reversed.hpp>

#include "daemon/batch/repeats.h"

namespace atmost {
namespace {

// Keeps the segment small however scattered the pending jobs are. The rest get the next round.
constexpr size_t kMaxWorkEntries = 1 << 18;

struct Candidate {
  WorkPiece piece;
  bool deferred = false;
  bool ready = true;
  uint64_t id = 0;  // of a repeat

  bool is_repeat() const { return piece.terms.repeat_until_ns != 0; }
};

void add_pending(JobTable& table, const BatchView& view, const RangeSet& scope,
                 std::vector<Candidate>& out) {
  std::map<std::pair<bool, Terms>, RangeSet> groups;
  const auto add = [&](const RangeSet& ids, uint32_t key_attempt) {
    view.shown.visit(ids, [&](Range range, Status status) {
      if (status.state != State::kPending) return;
      groups[{status.reason == Reason::kLater, {status.attempt, key_attempt}}].insert(range);
    });
  };
  RangeSet rest = scope;
  for (const auto& [key_attempt, ids] : boost::adaptors::reverse(view.record.new_keys)) {
    RangeSet others = rest;
    for (const Range range : ids) others.erase(range);
    for (const Range range : others) rest.erase(range);
    add(std::exchange(rest, std::move(others)), key_attempt);
  }
  add(rest, 0);
  for (const auto& [kind, ids] : groups) {
    for (const Range positions : table.positions_of(ids))
      out.push_back({{positions, kind.second}, kind.first});
  }
}

void add_repeats(JobTable& table, const BatchView& view, const RangeSet& scope,
                 const RangeSet& busy, std::vector<Candidate>& out) {
  const BatchRecord& record = view.record;
  for (const Range range : table.positions_of(view.due)) {
    for (uint64_t position = range.begin; position < range.end; ++position) {
      const uint64_t id = table.id_at(position);
      if (!scope.contains(id)) continue;
      const Terms terms{view.shown.at(id).attempt + 1, record.key_attempt(id),
                        repeat_until_ns(record, id)};
      out.push_back({{{position, position + 1}, terms},
                     record.repeats.jobs.at(id).deferred,
                     repeat_is_ready(record, id) && !busy.contains(id),
                     id});
    }
  }
}

}  // namespace

WorkList list_work(JobTable& table, const BatchView& view, const RangeSet* scope,
                   const RangeSet& busy) {
  const RangeSet ids = scope != nullptr ? *scope : view.shown.all();
  std::vector<Candidate> jobs;
  add_pending(table, view, ids, jobs);
  add_repeats(table, view, ids, busy, jobs);
  std::sort(jobs.begin(), jobs.end(), [](const Candidate& a, const Candidate& b) {
    return a.piece.positions.begin < b.piece.positions.begin;
  });
  const auto waits = [](const Candidate& job) { return !job.ready; };
  if (view.record.spec.max_parallel == 1) {
    jobs.erase(std::find_if(jobs.begin(), jobs.end(), waits), jobs.end());
  } else {
    std::erase_if(jobs, waits);
    const auto deferred = std::mem_fn(&Candidate::deferred);
    if (!std::all_of(jobs.begin(), jobs.end(), deferred)) std::erase_if(jobs, deferred);
    std::stable_partition(jobs.begin(), jobs.end(), std::mem_fn(&Candidate::is_repeat));
  }
  jobs.resize(std::min(jobs.size(), kMaxWorkEntries));
  WorkList list;
  for (const Candidate& job : jobs) {
    list.pieces.push_back(job.piece);
    if (job.is_repeat()) list.repeats.insert({job.id, job.id + 1});
  }
  return list;
}

}  // namespace atmost
