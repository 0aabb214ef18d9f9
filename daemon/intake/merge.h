// Lays an input over the jobs that a batch already has, by key. It knows nothing of what is
// allowed (resubmission_rules.h) and stores nothing (submission.h).
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "daemon/catalog/ledger.h"
#include "daemon/intake/key_index.h"

namespace atmost {

struct MergeReport {
  RangeSet ids;          // the jobs of this input
  RangeSet added;        // new keys
  RangeSet updated;      // unstarted jobs that took a new row
  RangeSet changed_ids;  // started jobs whose row differs, and that keep the old one until a retry
  uint64_t changed = 0;  // their number
  uint64_t skipped = 0;  // duplicates
  uint64_t total = 0;    // jobs in the batch afterwards
  std::vector<std::string> changed_examples;  // file, line and key of the first few

  uint64_t known() const { return ids.size() - added.size(); }
};

class Merge {
 public:
  // Gets each job of the batch in its new order, with its id, and the names of its values.
  // Returns whether it wants more.
  using Visitor = std::function<bool(const Row& row, const std::vector<std::string>& columns)>;

  // `old` is null for a new batch. `index` must be of `input`, and may be null if both are counts.
  Merge(JobTable& input, KeyIndex* index, JobTable* old, std::string origin);

  // Whether the rows on both sides are 1..n under one key, so that none needs looking at.
  static bool of_counts(const JobTable& input, const JobTable* old);
  bool of_counts() const { return index_ == nullptr; }

  const std::string& origin() const { return origin_; }
  JobTable& input() const { return input_; }
  JobTable* old() const { return old_; }
  // The known jobs that the input lacks: their places in the old table, and their ids.
  const RangeSet& missing_positions() const { return missing_positions_; }
  const RangeSet& missing_ids() const { return missing_ids_; }
  // Calls `visitor` with each input row whose key is new, until that returns false.
  void for_new_rows(const std::function<bool(const Row&)>& visitor) const;

  // Calls `visitor` with the input's row of each known job in `ids`, under that job's id.
  void for_known_rows(const RangeSet& ids, const Visitor& visitor) const;

  // The input's jobs in its order, then the missing ones in theirs. `visitor` may be empty.
  MergeReport run(const Ledger& ledger, Visitor visitor) const;

 private:
  static constexpr uint32_t kNew = ~0U;

  struct Match {
    uint32_t old_position = kNew;
    uint32_t id = 0;
    uint64_t row_hash = 0;
  };

  bool is_new(uint64_t position) const {
    return matches_.empty() || matches_[position].old_position == kNew;
  }
  void merge_rows(const Ledger& ledger, Visitor& visitor, MergeReport& report) const;

  JobTable& input_;
  KeyIndex* index_;
  JobTable* old_;
  std::string origin_;
  std::vector<Match> matches_;  // by input position
  RangeSet missing_positions_;
  RangeSet missing_ids_;
};

}  // namespace atmost
