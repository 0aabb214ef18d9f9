// A state directory whose workers were killed in mid-run, and of which the test knows exactly which
// jobs had started. It is written by the product's own journal and slot code.
#pragma once

#include <cerrno>
#include <optional>
#include <string>

#include "common/os/disk.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

// Real files, with a boot number that the test sets, and no waiting for syncs.
class SceneDisk : public Disk {
 public:
  uint64_t boot = 1;
  // After this many more changes, every change fails: to the files, that is a kill.
  std::optional<int> changes_left;

  uint64_t cache_epoch(int /*fd*/) override { return boot; }
  int sync(int /*fd*/) override { return may_change() ? 0 : -1; }
  ssize_t pwrite(int fd, const void* data, size_t size, off_t offset) override {
    return may_change() ? Disk::pwrite(fd, data, size, offset) : -1;
  }
  int rename(const char* from, const char* to) override {
    return may_change() ? Disk::rename(from, to) : -1;
  }
  int unlink(const char* path) override { return may_change() ? Disk::unlink(path) : -1; }

 private:
  bool may_change() {
    errno = EIO;
    return !changes_left || (*changes_left)-- > 0;
  }
};

enum class Aftermath {
  kSameBoot,
  kRebootSlotCurrent,
  kRebootSlotStale,  // as last synced, when each journal was opened
};

class Scene {
 public:
  static constexpr const char* kName = "batch";
  static constexpr uint64_t kJobs = 100;
  static constexpr JournalId kEnded{0, 1};     // jobs 0 to 2
  static constexpr JournalId kLong{0, 2};      // jobs 3 to 72, a sync each; 72 is in flight
  static constexpr JournalId kWindowed{1, 1};  // reserves 80 to 89; its slot tells of 80 to 84

  explicit Scene(Aftermath aftermath);
  Scene(const Scene&) = delete;
  ~Scene();

  SceneDisk& disk() { return disk_; }
  const StateDir& dir() const { return dir_; }
  StateDir beside(const std::string& name) const { return StateDir(folder_ + "/" + name); }
  BatchDir batch() const { return dir_.batch_named(kName); }

  // With the record as submitted, so a sweep needs no catalog.
  BatchView view() const { return view_batch(dir_, submitted_); }
  BatchView stored_view() const;
  // The started jobs that `view` would let start again.
  RangeSet forgotten(const BatchView& view) const;

  // Repairs the directory, and returns what is wrong with it then; empty if nothing.
  std::string repair_and_judge() const;

 private:
  void submit();
  std::string work();

  SceneDisk disk_;
  std::string folder_;
  StateDir dir_;
  BatchRecord submitted_;
  RangeSet started_;
};

std::string read_whole(const std::string& path);
// In place, so the file keeps its identity.
void write_whole(const std::string& path, std::string_view bytes);

}  // namespace atmost
