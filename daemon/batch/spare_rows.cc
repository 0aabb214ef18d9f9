#include "daemon/batch/spare_rows.h"

#include <optional>
#include <unordered_map>

namespace atmost {
namespace {

RangeSet ids_without(RangeSet ids, const RangeSet& others) {
  for (const Range range : others) ids.erase(range);
  return ids;
}

RangeSet ids_in_both(const RangeSet& ids, const RangeSet& others) {
  return ids_without(ids, ids_without(ids, others));
}

// A rows file that is made of rows from several others.
class MixedRows {
 public:
  explicit MixedRows(File file) : file_(std::move(file)), writer_(file_) {}
  explicit MixedRows(const std::string& path)
      : MixedRows(File::open(path, O_RDWR | O_CREAT | O_TRUNC)) {}

  const File& file() const { return file_; }

  bool add(const Row& row, const std::vector<std::string>& columns) {
    if (std::exchange(last_columns_, &columns) != &columns) schema_ = writer_.schema_for(columns);
    writer_.add({row.id, schema_, row.key, row.values});
    return true;
  }

  void add_from(JobTable& table, const RangeSet& ids) {
    for (uint64_t position = 0; !ids.empty() && position < table.size(); ++position) {
      const Row& row = table.at(position);
      if (ids.contains(row.id)) add(row, table.columns(row));
    }
  }

  void finish(std::string_view spec) {
    writer_.finish(spec);
    file_.sync();
  }

 private:
  File file_;
  RowsWriter writer_;
  const std::vector<std::string>* last_columns_ = nullptr;
  uint32_t schema_ = 0;
};

std::string spare_file(const BatchDir& dir, uint64_t serial) {
  return fmt::format("{}/spare-{}", dir.path(), serial);
}

JobTable open_spare_rows(const BatchDir& dir, const SpareRecord& spare) {
  if (spare.bytes.empty()) return JobTable::open(spare_file(dir, spare.serial));
  File file = File::temporary();
  file.write(0, spare.bytes);
  return JobTable(std::move(file));
}

// The next file has the present one's rows for `kept`, and whatever `add_more` gives it.
void write_spare_rows(const BatchDir& dir, BatchRecord& record, const RangeSet& kept,
                      const std::function<void(MixedRows&)>& add_more) {
  if (record.spare.ids.empty()) return record.spare.bytes.clear();
  MixedRows next = record.sharing ? MixedRows(File::temporary())
                                  : MixedRows(spare_file(dir, record.rows_serial));
  std::optional<JobTable> present;
  if (!kept.empty()) next.add_from(present.emplace(open_spare_rows(dir, record.spare)), kept);
  add_more(next);
  next.finish(serialize_spec(record.spec));
  if (record.sharing) {
    record.spare.bytes = next.file().read(0, next.file().size());
  } else {
    sync_folder(dir.path());
  }
  record.spare.serial = record.rows_serial;
}

}  // namespace

std::string spare_rows_path(const BatchDir& dir, const SpareRecord& spare) {
  return spare.ids.empty() || !spare.bytes.empty() ? "" : spare_file(dir, spare.serial);
}

bool spare_rows_are_sound(const BatchDir& dir, const BatchRecord& record) {
  if (record.spare.ids.empty()) return true;
  try {
    JobTable table = open_spare_rows(dir, record.spare);
    uint64_t found = 0;
    for (uint64_t position = 0; position < table.size(); ++position)
      found += record.spare.ids.contains(table.at(position).id) ? 1 : 0;
    return found == record.spare.ids.size() && table.spec().name == record.name;
  } catch (const DamageError&) {
    return false;
  }
}

void keep_spare_rows(const BatchDir& dir, BatchRecord& record, const Ledger& shown,
                     const RowChanges& changes) {
  SpareRecord& spare = record.spare;
  // Whatever was the newest row of a job that this input has, it no longer is.
  const RangeSet outdated =
      ids_in_both(ids_without(spare.ids, spare.newest_in_use), changes.submitted);
  for (const Range range : outdated) spare.forget(range);
  for (const Range range : changes.changed) spare.forget(range);
  const RangeSet kept = spare.ids;

  // A retry that came before the correction can be cancelled too.
  const RangeSet retried = record.before_retry.select(
      shown.select(ids_without(changes.updated, kept), &Status::ever_started),
      std::not_fn(&Status::unstarted));
  for (const Range range : retried) {
    for (RangeSet* set : {&spare.ids, &spare.newest_in_use, &spare.newest_wanted})
      set->insert(range);
  }
  for (const Range range : changes.changed) spare.ids.insert(range);
  if (spare.ids == kept && spare.bytes.empty()) return;
  write_spare_rows(dir, record, kept, [&](MixedRows& next) {
    next.add_from(changes.old_rows, retried);
    changes.for_changed_rows(std::bind_front(&MixedRows::add, &next));
  });
}

void drop_spare_rows(const BatchDir& dir, BatchRecord& record, const RangeSet& ids) {
  for (const Range range : ids) record.spare.forget(range);
  write_spare_rows(dir, record, record.spare.ids, [](MixedRows& /*next*/) {});
}

RangeSet prepare_rows_for_retry(const BatchDir& dir, BatchRecord& record, const Ledger& shown,
                                const RangeSet& ids) {
  SpareRecord& spare = record.spare;
  // These have run with their newest row since, and have nothing to go back to.
  const RangeSet spent =
      shown.select(ids_in_both(spare.newest_wanted, ids), std::not_fn(&Status::unstarted));
  for (const Range range : spent) spare.forget(range);
  RangeSet renewed = ids_in_both(spare.ids, ids);
  if (!renewed.empty() && !spare_rows_are_sound(dir, record))
    fail_damaged(spare_rows_path(dir, spare));
  return renewed;
}

void want_newest_rows(SpareRecord& spare, const Ledger& shown) {
  for (const Range range : shown.select(spare.ids, &Status::unstarted))
    spare.newest_wanted.insert(range);
}

void exchange_spare_rows(const BatchDir& dir, BatchRecord& record) {
  SpareRecord& spare = record.spare;
  if (spare.in_place()) return;
  RangeSet ids = ids_without(spare.newest_wanted, spare.newest_in_use);
  for (const Range range : ids_without(spare.newest_in_use, spare.newest_wanted)) ids.insert(range);

  JobTable rows = JobTable::open(dir.rows(record.rows_serial));
  JobTable spares = open_spare_rows(dir, spare);
  std::unordered_map<uint64_t, uint64_t> spare_positions;  // by id
  for (uint64_t position = 0; position < spares.size(); ++position) {
    const uint64_t id = spares.at(position).id;
    if (ids.contains(id)) spare_positions[id] = position;
  }
  if (spare_positions.size() != ids.size()) fail_damaged(spare_rows_path(dir, spare));

  MixedRows next(dir.rows(record.rows_serial + 1));
  for (uint64_t position = 0; position < rows.size(); ++position) {
    const auto found = spare_positions.find(rows.at(position).id);
    JobTable& from = found != spare_positions.end() ? spares : rows;
    const Row& row = from.at(found != spare_positions.end() ? found->second : position);
    next.add(row, from.columns(row));
  }
  next.finish(rows.info().spec);
  ++record.rows_serial;
  record.input_digest = 0;
  write_spare_rows(dir, record, ids_without(spare.ids, ids),
                   [&](MixedRows& spare_rows) { spare_rows.add_from(rows, ids); });
  spare.newest_in_use = spare.newest_wanted;
}

}  // namespace atmost
