#include "daemon/intake/merge.h"

#include "common/record/checksum.h"
#include "common/text.h"
#include "config/job/key_template.h"
#include "config/keys/keys.h"

namespace atmost {
namespace {

constexpr size_t kExamples = 10;

// Equal for rows that differ only in the order or spelling of their columns, or in empty ones.
class RowHasher {
 public:
  explicit RowHasher(const JobTable& table) {
    for (const auto& columns : table.info().schemas) {
      std::vector<uint64_t>& seeds = seeds_.emplace_back();
      for (const std::string& column : columns) seeds.push_back(checksum(fold_column(column)));
    }
  }

  uint64_t operator()(const Row& row) const {
    uint64_t hash = 0;
    for (size_t i = 0; i < row.values.size(); ++i) {
      if (!row.values[i].empty()) hash += checksum(row.values[i], seeds_[row.schema][i]);
    }
    return hash;
  }

 private:
  std::vector<std::vector<uint64_t>> seeds_;
};

// Scattered ids are many times quicker to mark here than to insert one by one.
RangeSet ranges_of(const std::vector<bool>& marked) {
  RangeSet set;
  for (uint64_t begin = 0, end = 0; begin < marked.size(); begin = end + 1) {
    for (end = begin; end < marked.size() && marked[end];) ++end;
    set.insert({begin, end});
  }
  return set;
}

}  // namespace

bool Merge::of_counts(const JobTable& input, const JobTable* old) {
  return input.info().counted &&
         (old == nullptr ||
          (old->info().counted && same_key_template(input.spec().key, old->spec().key)));
}

Merge::Merge(JobTable& input, KeyIndex* index, JobTable* old, std::string origin)
    : input_(input),
      index_(of_counts(input, old) ? nullptr : index),
      old_(old),
      origin_(std::move(origin)) {
  if (old == nullptr) return;
  if (of_counts()) {
    missing_ids_ = missing_positions_ = RangeSet({input.size(), old->size()});
    return;
  }
  if (old->size() > KeyIndex::kMaxRows) {
    refuse("{}: the batch has more than {} jobs, too many to match by key; use a new name",
           printable(origin_), KeyIndex::kMaxRows);
  }
  matches_.resize(input.size());
  const RowHasher hash(*old);
  std::vector<bool> missing_positions(old->size());
  std::vector<bool> missing_ids(old->size());
  for (uint32_t position = 0; position < old->size(); ++position) {
    const Row& row = old->at(position);
    if (const std::optional<uint32_t> found = index_->find(row.key)) {
      matches_[*found] = {position, static_cast<uint32_t>(row.id), hash(row)};
    } else {
      missing_positions[position] = true;
      missing_ids.at(row.id) = true;
    }
  }
  missing_positions_ = ranges_of(missing_positions);
  missing_ids_ = ranges_of(missing_ids);
}

void Merge::for_new_rows(const std::function<bool(const Row&)>& visitor) const {
  for (uint64_t position = 0; !of_counts() && position < input_.size(); ++position) {
    if (is_new(position) && !index_->skipped(position) && !visitor(input_.at(position))) return;
  }
}

void Merge::for_known_rows(const RangeSet& ids, const Visitor& visitor) const {
  for (uint64_t position = 0; !ids.empty() && position < matches_.size(); ++position) {
    if (is_new(position) || !ids.contains(matches_[position].id)) continue;
    Row row = input_.at(position);
    row.id = matches_[position].id;
    if (!visitor(row, input_.columns(row))) return;
  }
}

MergeReport Merge::run(const Ledger& ledger, Visitor visitor) const {
  MergeReport report{.total = ledger.size()};
  if (of_counts()) {
    report.total = std::max(report.total, input_.size());
    for (uint64_t position = 0; visitor && position < input_.size(); ++position) {
      const Row& row = input_.at(position);
      if (!visitor(row, input_.columns(row))) visitor = nullptr;
    }
  } else {
    merge_rows(ledger, visitor, report);
  }
  report.added = RangeSet({ledger.size(), report.total});
  report.ids = RangeSet({0, report.total});
  for (const Range range : missing_ids_) report.ids.erase(range);
  for (const Range range : missing_positions_) {
    for (uint64_t position = range.begin; visitor && position < range.end; ++position) {
      const Row& row = old_->at(position);
      if (!visitor(row, old_->columns(row))) visitor = nullptr;
    }
  }
  return report;
}

void Merge::merge_rows(const Ledger& ledger, Visitor& visitor, MergeReport& report) const {
  const RowHasher hash(input_);
  std::vector<bool> updated(ledger.size());
  std::vector<bool> changed(ledger.size());
  for (uint64_t position = 0; position < input_.size(); ++position) {
    if (index_->skipped(position)) {
      ++report.skipped;
      continue;
    }
    Row row = input_.at(position);
    const JobTable* from = &input_;
    const uint64_t line = row.id;
    row.id = is_new(position) ? report.total++ : matches_[position].id;
    if (!is_new(position) && hash(row) != matches_[position].row_hash) {
      const Row& old_row = old_->at(matches_[position].old_position);
      if (ledger.at(row.id).unstarted()) {
        updated[row.id] = true;
      } else if (!old_row.values.empty()) {  // a pruned job takes a row again
        changed[row.id] = true;
        if (++report.changed <= kExamples) {
          report.changed_examples.push_back(
              fmt::format("{}:{}: \"{}\"", printable(origin_), line, printable(row.key)));
        }
        row = old_row;
        from = old_;
      }
    }
    if (visitor && !visitor(row, from->columns(row))) visitor = nullptr;
  }
  report.updated = ranges_of(updated);
  report.changed_ids = ranges_of(changed);
}

}  // namespace atmost
