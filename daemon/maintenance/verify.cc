#include "daemon/maintenance/verify.h"

#include <algorithm>
#include <charconv>
#include <set>

#include "common/record/output_log.h"
#include "common/text.h"
#include "config/job/job_table.h"
#include "daemon/batch/spare_rows.h"

namespace atmost {
namespace {

void note_damaged(const std::string& path, Findings& findings) {
  findings.problems.push_back(fmt::format("{} is damaged or missing", printable(path)));
}

// Each reader fails on a newer version. This needs no catalog, so that a repair of the catalog
// never starts in a directory that a later release has written to.
void fail_if_newer(const BatchDir& dir) {
  meets_damage([&] { Seats(dir, false); });
  for (const uint64_t serial : rows_serials(dir)) {
    meets_damage([&] { JobTable::open(dir.rows(serial)); });
  }
  for (const std::string& name : list_folder(dir.path())) {
    const std::optional<JournalId> id = BatchDir::journal_named(name);
    const auto file = id ? File::open_if_present(dir.journal(*id), O_RDONLY) : std::nullopt;
    if (file) read_journal(*file, dir, *id);
  }
  for (const std::string& name : list_folder(dir.output_folder())) {
    const auto file = File::open_if_present(dir.output_folder() + "/" + name, O_RDONLY);
    if (file) output_frame_at(*file, 0);
  }
}

// With any other write version SQLite reads the file, and refuses every change.
void check_write_version(const StateDir& dir) {
  const std::optional<File> file = File::open_if_present(dir.catalog(), O_RDONLY);
  if (!file || file->read(18, 1) != "\1") fail_damaged(dir.catalog());
}

void verify_batch(const StateDir& dir, Catalog& catalog, const std::string& name,
                  Findings& findings) {
  for (;;) {
    std::optional<BatchRecord> record = catalog.load(name);
    if (!record) fail_damaged(dir.catalog());
    catalog.events(name);
    BatchView view = view_batch(dir, std::move(*record));
    if (!rows_are_sound(dir, view.record)) {
      view.damaged.push_back(dir.batch_named(name).rows(view.record.rows_serial));
    }
    if (!spare_rows_are_sound(dir.batch_named(name), view.record)) {
      view.damaged.push_back(spare_rows_path(dir.batch_named(name), view.record.spare));
    }
    // A file that is missing may just have been replaced.
    if (!view.damaged.empty() && catalog.load(name).value().revision != view.record.revision) {
      continue;
    }
    ++findings.batches;
    findings.jobs += view.counts.total();
    for (const std::string& path : std::set(view.damaged.begin(), view.damaged.end())) {
      note_damaged(path, findings);
      findings.problems.back() += fmt::format(" (batch {})", printable(name));
    }
    if (!view.damaged.empty()) {
      findings.damaged_batches.push_back(name);
    } else if (view.doubted_as_copied > 0) {
      findings.remarks.push_back(warning_about(view));
    } else if (view.record.copies.unknown_keys != UnknownKeys::kNone) {
      findings.remarks.push_back(
          fmt::format("{} comes from a backup or a copy, whose original may have run more keys "
                      "since, so it refuses new ones",
                      printable(name)));
    }
    return;
  }
}

void verify_catalog_and_batches(const StateDir& dir, Findings& findings) {
  // Before the names are read, since a batch may be submitted and started meanwhile.
  std::vector<BatchDir> started = batch_folders(dir);
  std::erase_if(started, std::not_fn(has_seated_workers));

  Catalog catalog(dir, Database::Mode::kRead);
  check_write_version(dir);
  catalog.check();
  std::set<std::string> listed;
  for (const std::string& name : catalog.names()) {
    listed.insert(dir.batch_named(name).id());
    if (meets_damage([&] { verify_batch(dir, catalog, name, findings); })) {
      findings.catalog_damaged = true;
      note_damaged(dir.catalog(), findings);
      findings.problems.back() += fmt::format(" (batch {})", printable(name));
    }
  }
  for (const BatchDir& folder : started) {
    if (listed.contains(folder.id())) continue;
    findings.unlisted_batches.push_back(folder);
    findings.problems.push_back(
        fmt::format("{} has run jobs, and the catalog lacks it", printable(folder.path())));
  }
}

}  // namespace

bool is_state_dir(const StateDir& dir) {
  return exists(dir.format()) || !list_folder(dir.batches()).empty();
}

std::vector<BatchDir> batch_folders(const StateDir& dir) {
  std::vector<BatchDir> folders;
  for (const std::string& id : list_folder(dir.batches())) {
    if (id.size() == 32 && id.find_first_not_of("0123456789abcdef") == std::string::npos) {
      folders.push_back(dir.batch_with_id(id));
    }
  }
  return folders;
}

std::vector<uint64_t> rows_serials(const BatchDir& dir) {
  std::vector<uint64_t> serials;
  for (const std::string& name : list_folder(dir.path())) {
    uint64_t serial = 0;
    std::from_chars(name.data() + name.find('-') + 1, name.data() + name.size(), serial);
    if (dir.rows(serial) == dir.path() + "/" + name) serials.push_back(serial);
  }
  std::sort(serials.rbegin(), serials.rend());
  return serials;
}

bool rows_are_sound(const StateDir& dir, const BatchRecord& record) {
  const std::string path = dir.batch_named(record.name).rows(record.rows_serial);
  return !meets_damage([&] {
    JobTable table = JobTable::open(path);
    if (table.size() != record.ledger.size() || table.spec().name != record.name) {
      fail_damaged(path);
    }
    if (table.info().counted) return;
    for (uint64_t position = 0; position < table.size(); ++position) table.at(position);
  });
}

Findings verify(const StateDir& dir) {
  if (!is_state_dir(dir)) {
    fail("there is no state directory at {}; name one with --state-dir", printable(dir.path()));
  }
  Findings findings;
  findings.format_damaged = meets_damage([&] {
    if (!dir.initialized()) fail_damaged(dir.format());
  });
  if (findings.format_damaged) note_damaged(dir.format(), findings);
  for (const BatchDir& folder : batch_folders(dir)) fail_if_newer(folder);
  if (meets_damage([&] { verify_catalog_and_batches(dir, findings); })) {
    findings.catalog_damaged = true;
    note_damaged(dir.catalog(), findings);
  }
  return findings;
}

}  // namespace atmost
