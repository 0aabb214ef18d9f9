// The disk of one boot, under the real journal, catalog and recovery code. Every call goes through
// to a scratch folder in memory, so that locks and mappings work, and is noted in a Node. So at any
// moment the disk can say what a power cut might leave, and the next boot starts from that.
#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "common/os/disk.h"
#include "common/os/file.h"
#include "tests/storage/node.h"

namespace atmost::storage {

struct Call {
  // kAllocate is the one call on shared memory. kChange: truncate, rename or unlink.
  enum Kind { kRead, kCreate, kWrite, kSync, kChange, kAllocate };

  Kind kind = kRead;
  std::string site;  // of a sync: the kind of file, and what was last done to it
};

struct Answer {
  int error = 0;
  bool shortened = false;  // a write takes only its first few bytes
  bool skipped = false;    // a sync succeeds and does nothing
  bool dropped = false;    // a sync that fails gives the data up
  bool evicted = false;    // and the page cache then forgets it too
};

// It is this process's disk for as long as it exists.
class SimulatedDisk final : public Disk {
 public:
  // `ask` is asked before each call. Without `threads`, a sync that could overlap jobs is put off
  // for as long as possible, and a seed replays the same calls.
  SimulatedDisk(const Image& image, bool threads, std::function<Answer(const Call&)> ask);
  ~SimulatedDisk() override;

  const std::string& root() const { return root_; }
  Image cut_power(Loss loss, Random& random);

  int open(const char* path, int flags, mode_t mode) override;
  ssize_t pread(int fd, void* data, size_t size, off_t offset) override;
  ssize_t pwrite(int fd, const void* data, size_t size, off_t offset) override;
  int sync(int fd) override;
  int allocate(int fd, off_t offset, off_t size) override;
  int mkdir(const char* path, mode_t mode) override;
  int rename(const char* from, const char* to) override;
  int unlink(const char* path) override;
  int truncate(int fd, off_t size);
  uint64_t identity(int fd) override { return find(fd)->node->identity(); }
  uint64_t cache_epoch(int /*fd*/) override { return epoch_; }
  bool overlaps_syncs() const override { return threads_; }
  std::optional<bool> has_quick_syncs() const override { return quick_; }
  void set_quick(bool quick) { quick_ = quick; }

 private:
  struct Known {
    std::shared_ptr<Node> node;
    std::string kind;
    std::string last_change;
  };

  bool fails(Call::Kind kind);
  Known* find(int fd);
  Known& find(const std::string& path);
  Node& adopt(const std::string& path, uint64_t identity, bool is_folder);
  void note_entry(const std::string& path, std::shared_ptr<Node> node, const std::string& old = "");
  void note_mapped_stores(size_t dirtied_from = 0, size_t dirtied_to = 0);

  std::string root_ = "/dev/shm/storage-test-XXXXXX";
  uint64_t epoch_;
  bool threads_;
  bool quick_ = false;
  std::function<Answer(const Call&)> ask_;
  std::thread::id main_thread_ = std::this_thread::get_id();
  std::mutex mutex_;  // a second thread only ever syncs a journal
  std::map<ino_t, Known> known_;
  dev_t device_ = 0;
  // The seats file is mapped, and so changes without a call.
  Fd seats_;
  std::string seats_bytes_;
};

// Makes SQLite use disk(), which must be a SimulatedDisk.
void put_sqlite_on_simulated_disk();

}  // namespace atmost::storage
