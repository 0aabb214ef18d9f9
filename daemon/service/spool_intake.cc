#include "daemon/service/spool_intake.h"

#include <array>
#include <filesystem>

#include "common/log.h"
#include "common/record/checksum.h"
#include "common/text.h"
#include "daemon/batch/locked_batch.h"
#include "daemon/hosts/joining.h"
#include "daemon/intake/staging.h"
#include "daemon/intake/submission.h"

namespace atmost {
namespace {

// All zero if it is absent.
struct stat status_of(const std::string& path) {
  struct stat status {};
  if (path.empty() || ::stat(path.c_str(), &status) != 0) return {};
  return status;
}

int64_t nanoseconds_of(timespec time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

// Opening a FIFO or a terminal could wait for ever. An absent file is its reader's to report.
void require_regular(const std::string& path) {
  if (const mode_t mode = status_of(path).st_mode; mode != 0 && !S_ISREG(mode)) {
    refuse("{} is not a regular file; use `atmost submit` to read from a pipe", printable(path));
  }
}

}  // namespace

uint64_t spool_stamp(const std::string& job_file, const std::string& input) {
  uint64_t stamp = 0;
  for (const std::string* path : {&job_file, &input}) {
    // Not the device, whose number may change with a reboot.
    const struct stat status = status_of(*path);
    const std::array<int64_t, 4> facts = {static_cast<int64_t>(status.st_ino), status.st_size,
                                          nanoseconds_of(status.st_mtim),
                                          nanoseconds_of(status.st_ctim)};
    stamp = checksum(bytes_of(facts), stamp);
  }
  return stamp;
}

SpoolEntry SpoolIntake::take(const std::string& path, const SpoolEntry& seen) {
  SpoolEntry entry{.input = seen.input, .stamp = seen.stamp};
  try {
    submit(path, entry);
  } catch (const BusyError& error) {
    entry.state = SpoolState::kHeld;
    entry.reason = error.what();
  } catch (const DatabaseAway& error) {
    entry.state = SpoolState::kHeld;
    entry.reason = error.what();
  } catch (const std::exception& error) {
    entry.state = SpoolState::kRefused;
    entry.reason = error.what();
  }
  return entry;
}

void SpoolIntake::submit(const std::string& path, SpoolEntry& entry) {
  const auto has_writer = [&](const std::string& file) {
    if (file.empty() || !watch_.being_written(file)) return false;
    entry.reason = fmt::format("{} is still being written", printable(file));
    return true;
  };
  require_regular(path);
  if (has_writer(path)) return;
  const JobFile job_file = load_job_file(path);
  if (job_file.input_path == "-") {
    refuse("{}the service has no standard input; name a file, or use `atmost submit`",
           job_file.lines.at("input"));
  }
  if (job_file.input_path != entry.input) {
    entry.input = job_file.input_path;
    entry.stamp = 0;
    return;
  }
  require_regular(entry.input);
  if (has_writer(entry.input)) return;
  Staged staged = stage(job_file);
  if (has_writer(path) || has_writer(entry.input)) return;
  if (spool_stamp(path, entry.input) != entry.stamp) return;
  if (staged.ended_mid_line) {
    entry.reason = fmt::format(
        "the last line of {} has no line end, so it may be half a row; add one if it is whole",
        printable(entry.input));
    return;
  }

  const Mirror* mirror = Mirror::of_process();
  Store store = Store::open_to_write(mirror != nullptr ? mirror->dir() : dir_);
  if (mirror != nullptr) check_home(shared_catalog(store), job_file.spec.name, {.submits = true});
  // Files are taken one at a time, so the others would wait as well.
  store.waited_too_long = [](Duration waited) { return waited > 1s; };
  const SubmitOptions options{
      .source = path, .origin = staged.origin, .uid = status_of(path).st_uid, .served = true};
  const Receipt receipt = Submission(std::move(staged.file), options).admit(store);
  // Other hosts may run it all, and this one must still refuse it once it has no database.
  if (mirror != nullptr) note_shared_name(shared_catalog(store), job_file.spec.name);
  entry.state = SpoolState::kTaken;
  log::info("{}: {} (from {})", printable(job_file.spec.name), receipt.summary(), printable(path));
  for (const std::string& note : staged.notes) log::info("{}", note);
  for (const std::string& remark : receipt.remarks) log::warn("{}", remark);
}

}  // namespace atmost
