// Takes a staged input into a state directory: as a new batch, or over a known one.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/locked_batch.h"
#include "daemon/batch/run_turn.h"
#include "daemon/intake/merge.h"

namespace atmost {

struct SubmitOptions {
  std::string source;  // the job file, for messages and history
  std::string origin;  // Staged::origin
  uint32_t uid = 0;
  bool served = false;  // for the service; once served, always served
  bool accept_new_keys = false;
};

struct Receipt {
  RangeSet ids;  // the jobs of this input
  uint64_t added = 0;
  uint64_t known = 0;
  uint64_t changed = 0;              // known jobs whose row differs, started or not
  std::vector<std::string> remarks;  // for the user, safe to print

  std::string summary() const;
};

class Submission {
 public:
  // Gets each job that would be pending, in order.
  using Preview = std::function<void(const Row& row, const std::vector<std::string>& columns)>;

  Submission(File staged, SubmitOptions options);
  const JobSpec& spec() const { return input_.spec(); }

  // Refuses what is wrong with the input itself. The two below do this too; call it first so as
  // not to make a state directory for nothing.
  void check();
  // Stores nothing. `store` is null if there is no state directory yet.
  Receipt dry_run(Store* store, uint64_t preview_limit, const Preview& preview);
  // Durable once it returns. A refusal stores nothing, and neither does a wait for `turn`.
  Receipt admit(Store& store, RunTurn* turn = nullptr);

 private:
  KeyIndex* index_for(const JobTable* old);
  void check_rules(const Merge& merge, const BatchView& view) const;
  Receipt create(Store& store, File lock, RunTurn* turn);
  Receipt resubmit(LockedBatch& batch);
  MergeReport write_rows(const BatchDir& dir, const Merge& merge, const Ledger& ledger,
                         BatchRecord& record);
  std::vector<std::string> warnings_about_keys(const Merge& merge, const BatchView& view) const;
  Receipt receipt_for(const Merge& merge, MergeReport report, const Ledger& ledger) const;
  Event event_for(const Receipt& receipt, RangeSet ids) const;

  JobTable input_;
  SubmitOptions options_;
  std::optional<KeyIndex> index_;
};

}  // namespace atmost
