#include "daemon/service/spool.h"

#include <algorithm>
#include <filesystem>

#include "common/text.h"

namespace atmost {
namespace {

constexpr Duration kRescanEvery = 30s;
constexpr Duration kRescanUnwatchedEvery = 500ms;
constexpr Duration kScanAfterEvent = 20ms;
constexpr Duration kLongestRetryPause = 10min;

// Editors and package managers put their marks behind the suffix, or in front of the name.
bool is_job_file_name(std::string_view name) {
  return name.ends_with(".toml") && name.find_first_of(".#~") != 0;
}

}  // namespace

Spool::Spool(const StateDir& dir, Settings settings)
    : dir_(dir),
      settings_(std::move(settings)),
      record_(load_spool_record(dir)),
      thread_([this](PollingThread& thread) { step(thread); }) {}

void Spool::reload(Settings settings) {
  const std::lock_guard lock(reload_mutex_);
  reloaded_ = std::move(settings);
}

void Spool::step(PollingThread& thread) {
  if (const std::lock_guard lock(reload_mutex_); reloaded_) {
    settings_ = *std::exchange(reloaded_, std::nullopt);
    candidates_.clear();
    scan_due_ = now();
  }
  if (concerns_us(watch_.take_changes())) scan_due_ = std::min(scan_due_, now() + kScanAfterEvent);
  if (now() >= scan_due_ && !scan_failures_.attempt([&] { scan(); })) scan_due_ = now() + 1s;

  std::vector<std::string> due;
  for (const auto& [path, candidate] : candidates_) {
    if (now() >= candidate.due) due.push_back(path);
  }
  for (const std::string& path : due) {
    if (!thread.ending()) try_to_take(path);
  }
  if (unsaved_) unsaved_ = !save_failures_.attempt([&] { save_spool_record(dir_, record_); });
  if (!due.empty()) return;

  Instant next = std::min(scan_due_, now() + 1s);
  for (const auto& [path, candidate] : candidates_) next = std::min(next, candidate.due);
  thread.sleep(watch_.fd(), next - now());
  // Jobs may write to a watched folder all the time; this takes their events in bulk.
  thread.sleep(-1, std::min<Duration>(next - now(), kScanAfterEvent));
}

bool Spool::concerns_us(const FileWatch::Changes& changes) const {
  const auto matters = [&](const std::filesystem::path& path) {
    return watched_files_.contains(path) ||
           (path.parent_path() == real_folder_ && is_job_file_name(path.filename().native()));
  };
  return changes.incomplete || std::any_of(changes.paths.begin(), changes.paths.end(), matters);
}

void Spool::watch_folder(const std::string& folder) {
  if (watched_folders_.insert(folder).second && !watch_.watch(folder)) {
    scan_due_ = std::min(scan_due_, now() + kRescanUnwatchedEvery);
  }
}

void Spool::watch_files_of(const std::string& path, const std::string& input) {
  for (const std::filesystem::path file : {path, input}) {
    if (file.empty()) continue;
    // A symbolic link can change at either end.
    const std::string folder = file.parent_path();
    const std::filesystem::path near =
        (folder == real_folder_ ? folder : real_path(folder)) / file.filename();
    std::error_code absent;
    const std::filesystem::path far =
        std::filesystem::is_symlink(near, absent) ? real_path(near) : near.native();
    for (const std::filesystem::path* end : {&near, &far}) {
      watched_files_.insert(*end);
      watch_folder(end->parent_path());
    }
  }
}

void Spool::scan() {
  scan_due_ = now() + kRescanEvery;
  watched_files_.clear();
  watched_folders_.clear();
  std::set<std::string> present;
  if (!settings_.folder.empty()) {
    real_folder_ = real_path(settings_.folder);
    watch_folder(real_folder_);
    for (const std::string& name : list_folder(settings_.folder)) {
      if (is_job_file_name(name)) present.insert(settings_.folder + "/" + name);
    }
  }
  const auto gone = [&](const auto& entry) { return !present.contains(entry.first); };
  unsaved_ |= std::erase_if(record_, gone) > 0;
  std::erase_if(candidates_, gone);

  for (const std::string& path : present) {
    const auto candidate = candidates_.find(path);
    const auto recorded = record_.find(path);
    const bool is_candidate = candidate != candidates_.end();
    SpoolEntry seen = is_candidate                ? candidate->second.seen
                      : recorded != record_.end() ? recorded->second
                                                  : SpoolEntry();
    watch_files_of(path, seen.input);
    const uint64_t stamp = spool_stamp(path, seen.input);
    if (std::exchange(seen.stamp, stamp) != stamp ||
        (!is_candidate && seen.state != SpoolState::kTaken)) {
      candidates_[path] = {seen, now() + settings_.quiet_time};
    } else if (is_candidate && seen.state == SpoolState::kHeld) {
      // A writer's close leaves the stamp as it was.
      candidate->second.due = std::min(candidate->second.due, now() + settings_.quiet_time);
    }
  }
  watch_.keep_only(watched_folders_);
}

void Spool::try_to_take(const std::string& path) {
  Candidate& candidate = candidates_.at(path);
  const SpoolEntry entry = SpoolIntake(dir_, watch_).take(path, candidate.seen);
  candidate.seen = entry;
  if (entry.state == SpoolState::kHeld && entry.reason.empty()) {
    watch_files_of(path, entry.input);
    candidate.seen.stamp = spool_stamp(path, entry.input);
    candidate.due = now() + settings_.quiet_time;
    return;
  }
  const SpoolEntry before = std::exchange(record_[path], entry);
  unsaved_ |= before != entry;
  if (entry.state == SpoolState::kTaken) {
    candidates_.erase(path);
    return;
  }
  if (before.reason != entry.reason) {
    log::warn("{} is {}: {}", printable(path), entry.state_name(), entry.reason);
  }
  candidate.due = now() + candidate.pause;
  candidate.pause = std::min(candidate.pause * 2, kLongestRetryPause);
}

}  // namespace atmost
