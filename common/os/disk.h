// Every system call that changes what a state directory will hold after a power cut. Tests put a
// simulated disk here, under the real journal, catalog and recovery code.
//
// The methods follow the system calls they are named for: -1 and errno on failure.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>

namespace atmost {

class Disk {
 public:
  virtual ~Disk() = default;

  virtual int open(const char* path, int flags, mode_t mode);
  virtual ssize_t pread(int fd, void* data, size_t size, off_t offset);
  virtual ssize_t pwrite(int fd, const void* data, size_t size, off_t offset);
  virtual int sync(int fd);  // a file's data and size, or a directory's entries
  virtual int allocate(int fd, off_t offset, off_t size);
  virtual int mkdir(const char* path, mode_t mode);
  virtual int rename(const char* from, const char* to);
  virtual int unlink(const char* path);

  // Stays with the file `fd` through renames and reboots, and differs in a copy of it.
  virtual uint64_t identity(int fd);

  // Names the lifetime of the page cache behind the file `fd`. While it stays the same, every
  // write to that file system can be read back, synced or not. It changes with a reboot, with a
  // fresh mount where the kernel shows one, and in a copy of the file.
  virtual uint64_t cache_epoch(int fd);

  // Whether a second thread may sync. If not, each sync waits until it is needed.
  virtual bool overlaps_syncs() const { return true; }
  // Whether a sync is quick enough to be waited for. Empty if the clock must tell.
  virtual std::optional<bool> has_quick_syncs() const { return std::nullopt; }
};

Disk& disk();

// Replaces the disk of this process; null puts the real one back. The caller keeps ownership.
void set_disk(Disk* replacement);

}  // namespace atmost
