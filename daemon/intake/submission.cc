#include "daemon/intake/submission.h"

#include "common/claim/shape.h"
#include "common/os/disk.h"
#include "common/text.h"
#include "config/job/http_check.h"
#include "daemon/batch/spare_rows.h"
#include "daemon/intake/resubmission_rules.h"

namespace atmost {
namespace {

constexpr uint64_t kRowsPerWriteback = 1 << 15;

}  // namespace

std::string Receipt::summary() const {
  return fmt::format("{} new, {} known, {} changed", added, known, changed);
}

Submission::Submission(File staged, SubmitOptions options)
    : input_(std::move(staged)), options_(std::move(options)) {
  if (input_.size() > kMaxClaimJobs) refuse("a batch holds at most {} jobs", kMaxClaimJobs);
}

KeyIndex* Submission::index_for(const JobTable* old) {
  if (Merge::of_counts(input_, old)) return nullptr;
  if (!index_) index_.emplace(input_, options_.origin);
  return &*index_;
}

void Submission::check() { index_for(nullptr); }

void Submission::check_rules(const Merge& merge, const BatchView& view) const {
  if (!options_.accept_new_keys) check_new_keys(merge, view, options_.source);
  check_missing(merge, view, options_.source);
}

std::vector<std::string> Submission::warnings_about_keys(const Merge& merge,
                                                         const BatchView& view) const {
  if (!options_.accept_new_keys) return doubts_about_new_keys(merge, view);
  std::vector<std::string> warnings;
  for (const Objection& objection : objections_to_new_keys(merge, view, options_.source))
    warnings.push_back("overruled by --accept-new-keys: " + objection.what);
  return warnings;
}

Receipt Submission::receipt_for(const Merge& merge, MergeReport report,
                                const Ledger& ledger) const {
  Receipt receipt{.added = report.added.size(),
                  .known = report.known(),
                  .changed = report.changed + report.updated.size()};
  receipt.ids = std::move(report.ids);
  receipt.remarks = http_warnings(spec());
  const auto remark = [&](uint64_t count, std::string_view what) {
    if (count > 0) receipt.remarks.push_back(fmt::format("{}: {}", what, count));
  };
  remark(report.skipped, "duplicate rows skipped");
  remark(report.updated.size(), "unstarted jobs that take their changed row");
  remark(ledger.counts(merge.missing_ids())[State::kPending],
         spec().missing == Missing::kKeep ? "pending jobs missing from the input, and kept"
                                          : "pending jobs missing from the input, and cancelled");
  for (const std::string& example : report.changed_examples) {
    receipt.remarks.push_back(
        example + " has changed since it started, and is left alone unless you retry it");
  }
  remark(report.changed - report.changed_examples.size(), "more started jobs that have changed");
  return receipt;
}

Event Submission::event_for(const Receipt& receipt, RangeSet ids) const {
  return {wall_time_ns(),
          options_.uid,
          "submit",
          "",
          fmt::format("{}: {}{}", options_.source, receipt.summary(),
                      options_.accept_new_keys ? ", with --accept-new-keys" : ""),
          std::move(ids)};
}

Receipt Submission::dry_run(Store* store, uint64_t preview_limit, const Preview& preview) {
  BatchView view;
  std::optional<JobTable> old;
  if (store != nullptr && store->holds(spec().name)) {
    view = view_batch(*store, spec().name);
    if (!view.damaged.empty()) throw DamageError(warning_about(view));
    old.emplace(
        JobTable::open(store->dir().batch_named(spec().name).rows(view.record.rows_serial)));
  }
  JobTable* const known = old ? &*old : nullptr;
  const Merge merge(input_, index_for(known), known, options_.origin);
  if (old) check_rules(merge, view);
  const auto if_pending = [&](const Row& row, const std::vector<std::string>& columns) {
    const bool withdrawn =
        spec().missing == Missing::kCancel && merge.missing_ids().contains(row.id);
    const bool repeats = spec().idempotent_for > 0s && view.due.contains(row.id);
    if (row.id >= view.shown.size() ||
        ((repeats || view.shown.at(row.id).state == State::kPending) && !withdrawn)) {
      preview(row, columns);
      --preview_limit;
    }
    return preview_limit > 0;
  };
  const Merge::Visitor visitor = preview_limit > 0 ? Merge::Visitor(if_pending) : nullptr;
  Receipt receipt = receipt_for(merge, merge.run(view.shown, visitor), view.shown);
  if (old) {
    const std::vector<std::string> doubts = warnings_about_keys(merge, view);
    receipt.remarks.insert(receipt.remarks.end(), doubts.begin(), doubts.end());
  }
  return receipt;
}

// Writes the batch's next rows file, durably, and points `record` at it.
MergeReport Submission::write_rows(const BatchDir& dir, const Merge& merge, const Ledger& ledger,
                                   BatchRecord& record) {
  File file = File::open(dir.rows(record.rows_serial + 1), O_RDWR | O_CREAT | O_TRUNC);
  RowsWriter writer(file);
  const std::vector<std::string>* last_columns = nullptr;
  uint32_t schema = 0;
  uint64_t written = 0;
  const auto add = [&](const Row& row, const std::vector<std::string>& columns) {
    if (std::exchange(last_columns, &columns) != &columns) schema = writer.schema_for(columns);
    writer.add({row.id, schema, row.key, row.values});
    if (++written % kRowsPerWriteback == 0) file.start_writeback();
    return true;
  };
  MergeReport report = merge.run(ledger, merge.of_counts() ? nullptr : Merge::Visitor(add));
  if (merge.of_counts()) writer.set_counted(report.total);
  writer.finish(input_.info().spec);
  file.sync();
  sync_folder(dir.path());

  ++record.rows_serial;
  record.spec = spec();
  record.served |= options_.served;
  record.ledger.grow_to(report.total);
  const bool only_input = report.changed == 0 && report.skipped == 0 && merge.missing_ids().empty();
  record.input_digest = only_input ? input_.reader().digest() : 0;
  return report;
}

Receipt Submission::create(Store& store, File lock, RunTurn* turn) {
  const BatchDir dir = store.dir().batch_named(spec().name);
  const Merge merge(input_, index_for(nullptr), nullptr, options_.origin);
  if (index_) index_->forget_keys();
  Seats::create(dir);
  if (turn != nullptr) ATMOST_CHECK(turn->try_take());
  if (!exists(dir.output_folder())) make_folder(dir.output_folder());
  BatchRecord record{.name = spec().name};
  record.seats_identity = disk().identity(Seats(dir, false).file().fd());
  Receipt receipt = receipt_for(merge, write_rows(dir, merge, Ledger(), record), Ledger());
  store.catalog().save(record, {}, {event_for(receipt, receipt.ids)});

  LockedBatch batch(store, spec().name, std::move(lock));
  batch.look();
  batch.resume_work();
  return receipt;
}

Receipt Submission::resubmit(LockedBatch& batch) {
  if (BatchView& view = batch.look(); view.record.input_digest == input_.reader().digest()) {
    JobTable::open(batch.dir().rows(view.record.rows_serial));
    if (!view.presumed.empty() || view.copied) batch.shut_and_look();
    Receipt receipt{.ids = view.shown.all(), .known = view.shown.size()};
    receipt.remarks = http_warnings(spec());
    view.record.served |= options_.served;
    batch.lift_halt(/*heed_retry_after=*/true);
    batch.commit({event_for(receipt, {})});
    return receipt;
  }
  // The slow part, and a first check, leave the running batch undisturbed.
  JobTable old = JobTable::open(batch.dir().rows(batch.view().record.rows_serial));
  const Merge merge(input_, index_for(&old), &old, options_.origin);
  if (index_) index_->forget_keys();
  check_rules(merge, batch.view());
  const std::vector<std::string> doubts = warnings_about_keys(merge, batch.view());
  const Counts checked = batch.view().counts;
  const bool was_open = batch.open_token() != 0;
  BatchView& view = batch.shut_and_look();
  if (was_open || view.counts != checked) check_rules(merge, view);

  MergeReport report = write_rows(batch.dir(), merge, view.shown, view.record);
  keep_spare_rows(batch.dir(), view.record, view.shown,
                  {report.ids, report.updated, report.changed_ids, old, [&](const auto& visitor) {
                     merge.for_known_rows(report.changed_ids, visitor);
                   }});
  RangeSet touched = report.updated;
  for (const Range range : report.added) touched.insert(range);
  Receipt receipt = receipt_for(merge, std::move(report), view.shown);
  receipt.remarks.insert(receipt.remarks.end(), doubts.begin(), doubts.end());
  std::vector<Event> events = {event_for(receipt, std::move(touched))};
  if (options_.accept_new_keys) {
    view.record.accepted_as_gone = view.shown.select(merge.missing_ids(), &Status::ever_started);
    if (receipt.added > 0) view.record.copies.unknown_keys = UnknownKeys::kNone;
  }
  for (const Range range : receipt.ids) view.record.accepted_as_gone.erase(range);
  if (spec().missing == Missing::kRefuse) {
    if (const uint64_t kept = keep_copy_doubts(view, merge.missing_ids()).size(); kept > 0) {
      const std::string remark = fmt::format(
          "jobs missing from the input, which stay in doubt even if nothing ran since the copy: {}",
          kept);
      receipt.remarks.push_back(remark);
      events.front().detail += "; " + remark;
    }
  }
  if (spec().missing == Missing::kCancel) {
    RangeSet cancelled = cancel_unstarted(view, merge.missing_ids());
    if (!cancelled.empty()) {
      events.push_back({wall_time_ns(), options_.uid, "cancel", "", "missing from the input",
                        std::move(cancelled)});
    }
  }
  batch.lift_halt(/*heed_retry_after=*/true);
  batch.commit(std::move(events));
  return receipt;
}

Receipt Submission::admit(Store& store, RunTurn* turn) {
  const SharedRecord::Hold hold = store.hold(spec().name);
  if (!store.holds(spec().name)) {
    check();
    // Whoever set the directory up may have been killed before `format` was on disk.
    sync_folder(store.dir().path());
    make_folder(store.dir().batch_named(spec().name).path());
  }
  File lock = LockedBatch::lock(store, spec().name);
  if (!store.holds(spec().name)) return create(store, std::move(lock), turn);
  if (turn != nullptr && turn->alone() && store.record_of(spec().name).served) {
    refuse("the service runs {}, so --limit cannot hold it back", printable(spec().name));
  }
  if (turn != nullptr && !turn->try_take()) {
    lock = File(Fd(), "");
    turn->wait();
    return admit(store, turn);
  }
  LockedBatch batch(store, spec().name, std::move(lock));
  return batch.change([&] { return resubmit(batch); });
}

}  // namespace atmost
