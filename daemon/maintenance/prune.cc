#include "daemon/maintenance/prune.h"

#include <algorithm>

#include "common/record/output_log.h"
#include "config/job/job_table.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/maintenance/copying.h"

namespace atmost {
namespace {

RangeSet old_settled_jobs(Catalog& catalog, const BatchView& view, Duration age) {
  RangeSet ids = view.shown.select(view.shown.all(), [](Status status) {
    return status.state == State::kSucceeded ||
           (status.state == State::kCancelled && status.reason != Reason::kStarting);
  });
  if (age == 0s) return ids;
  const int64_t cutoff_ns = wall_time_ns() - age.count();
  const auto spare_recent = [&](const std::vector<Attempt>& attempts) {
    for (const Attempt& attempt : attempts) {
      const Outcome& outcome = attempt.outcome;
      if (std::max(outcome.started_ns, outcome.finished_ns) > cutoff_ns) ids.erase(outcome.ids);
    }
  };
  spare_recent(view.recent_attempts());
  for (auto page = catalog.attempts_after(view.record.name, std::nullopt); !page.empty();
       page = catalog.attempts_after(view.record.name, page.back())) {
    spare_recent(page);
  }
  for (const Event& event : catalog.events(view.record.name)) {
    if (event.at_ns <= cutoff_ns || event.action == "prune") continue;
    for (const Range range : event.ids) ids.erase(range);
  }
  return ids;
}

// The parts of an output file that stay, as offsets. Adds the others to `report`.
RangeSet output_to_keep(const File& file, const RangeSet& ids, PruneReport& report) {
  const uint64_t size = file.size();
  RangeSet kept({0, size});
  for (uint64_t offset = 0; const auto frame = output_frame_at(file, offset);) {
    const Range part{offset, std::min(size, offset + sizeof *frame + frame->kept_bytes())};
    offset = part.end;
    if (!ids.contains(frame->id)) continue;
    kept.erase(part);
    ++report.outputs;
    report.bytes += part.size();
  }
  return kept;
}

class Pruning {
 public:
  Pruning(Store& store, const BatchView& view, Duration age)
      : dir_(store.output_of(view.record.name, view.shown.all())),
        table_(JobTable::open(dir_.rows(view.record.rows_serial))) {
    report_.unfinished = view.unfinished() > 0 || !view.running().empty();
    if (report_.unfinished) return;
    ids_ = old_settled_jobs(store.catalog(), view, age);
    for (uint64_t position = 0; !table_.info().counted && position < table_.size(); ++position) {
      const Row& row = table_.at(position);
      if (row.values.empty() || !ids_.contains(row.id)) continue;
      ++report_.rows;
      for (const std::string_view value : row.values) report_.bytes += value.size() + 1;
    }
    for (const std::string& name : list_folder(dir_.output_folder())) {
      const File file = File::open(dir_.output_folder() + "/" + name, O_RDONLY);
      RangeSet kept = output_to_keep(file, ids_, report_);
      if (kept.size() < file.size()) output_.emplace_back(file.path(), std::move(kept));
    }
  }

  const PruneReport& report() const { return report_; }
  const RangeSet& ids() const { return ids_; }

  // Writes the batch's next rows file, durably, and points `record` at it.
  void drop_rows(BatchRecord& record) {
    File file = File::open(dir_.rows(record.rows_serial + 1), O_RDWR | O_CREAT | O_TRUNC);
    RowsWriter writer(file);
    for (const auto& columns : table_.info().schemas) writer.schema_for(columns);
    const uint32_t no_columns = writer.schema_for({});
    for (uint64_t position = 0; position < table_.size(); ++position) {
      const Row& row = table_.at(position);
      writer.add(ids_.contains(row.id) ? Row{row.id, no_columns, row.key} : row);
    }
    writer.finish(table_.info().spec);
    file.sync();
    sync_folder(dir_.path());
    ++record.rows_serial;
    drop_spare_rows(dir_, record, ids_);
    record.input_digest = 0;  // so that the same input brings the rows back
  }

  // Whole files go first, to make room for the copies of the others.
  void drop_output() const {
    for (const auto& [path, kept] : output_) {
      if (kept.empty()) remove_file(path);
    }
    for (const auto& [path, kept] : output_) {
      if (kept.empty()) continue;
      const File old = File::open(path, O_RDONLY);
      File file = File::open(dir_.output_folder() + ".new", O_WRONLY | O_CREAT | O_TRUNC);
      uint64_t size = 0;
      for (const Range part : kept) size += copy_bytes(old, part, file, size);
      file.sync();
      rename_file(file.path(), path);
    }
    if (!output_.empty()) sync_folder(dir_.output_folder());
  }

 private:
  BatchDir dir_;
  JobTable table_;
  RangeSet ids_;
  std::vector<std::pair<std::string, RangeSet>> output_;  // the files to change, and what stays
  PruneReport report_;
};

}  // namespace

std::string PruneReport::summary() const {
  return fmt::format("{} rows and {} outputs, {} bytes", rows, outputs, bytes);
}

PruneReport prune(Store& store, const std::string& name, Duration age) {
  const SharedRecord::Hold hold = store.hold(name);
  LockedBatch batch(store, name);
  // With nothing pending or running, and the lock held, no job can start or print.
  BatchView& view = batch.look();
  Pruning pruning(store, view, age);
  const PruneReport& report = pruning.report();
  if (report.rows == 0 && report.outputs == 0) return report;
  batch.shut_gate();
  // Output first: on a full disk, that is what makes room for the rest.
  pruning.drop_output();
  if (store.shared() != nullptr) store.shared()->drop_output(name, pruning.ids());
  if (report.rows > 0) pruning.drop_rows(view.record);
  batch.commit({event_now("prune", "dropped " + report.summary(), pruning.ids())});
  return report;
}

PruneReport preview_prune(Store& store, const std::string& name, Duration age) {
  // Without the batch's lock, as for any reader. So a change may take a file away meanwhile.
  for (;;) {
    const BatchView view = view_batch(store, name);
    if (!view.damaged.empty()) throw DamageError(warning_about(view));
    try {
      return Pruning(store, view, age).report();
    } catch (const Error&) {
      if (store.record_of(name).revision == view.record.revision) throw;
    }
  }
}

}  // namespace atmost
