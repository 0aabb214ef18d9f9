// Files, folders, locks and mappings that report their own failures. All changes go through Disk.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace atmost {

// The group may read: that is how members of `atmost` see the service's batches. A state
// directory of one's own is closed to the group at its top.
inline constexpr mode_t kFileMode = 0640;
inline constexpr mode_t kFolderMode = 0750;

// Owns a descriptor.
class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Fd& operator=(Fd&& other) noexcept {
    reset(std::exchange(other.fd_, -1));
    return *this;
  }
  ~Fd() { reset(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  void reset(int fd = -1);

 private:
  int fd_ = -1;
};

enum class Lock { kShared = F_RDLCK, kExclusive = F_WRLCK, kNone = F_UNLCK };

class File {
 public:
  File(Fd fd, std::string path) : fd_(std::move(fd)), path_(std::move(path)) {}

  // `flags` as for open(2); O_CLOEXEC is added.
  static File open(const std::string& path, int flags);
  static std::optional<File> open_if_present(const std::string& path, int flags);
  // Has no name, so it goes with the process. In $TMPDIR, else /var/tmp, else /tmp.
  static File temporary();

  int fd() const { return fd_.get(); }
  const std::string& path() const { return path_; }
  struct stat status() const;
  uint64_t size() const { return status().st_size; }

  // Fewer than `size` bytes only at the end of the file.
  std::string read(uint64_t offset, size_t size) const;
  void write(uint64_t offset, std::string_view bytes);
  // Real zeros, so that later writes there need no new blocks, and their syncs no metadata.
  void write_zeros(uint64_t offset, uint64_t size);
  void sync() const;
  // Promises nothing, but leaves less for the next sync() to wait for.
  void start_writeback() const;

  // A lock on one byte, held by this open file, which the kernel releases when it is closed.
  bool try_lock(uint64_t byte, Lock kind) const;
  bool locked_by_another(uint64_t byte, uint64_t count = 1) const;
  // How many of these bytes others have locked. Quick when the locked ones come first.
  uint32_t count_locks(uint64_t byte, uint64_t count) const;

  // A lock on the whole file or folder, independent of the byte locks.
  bool lock_whole(bool wait) const;

 private:
  Fd fd_;
  std::string path_;
};

// A shared mapping of the start of a file. Only the part that the file has may be touched.
class Mapping {
 public:
  Mapping(const File& file, size_t size, bool writable);
  Mapping(Mapping&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(other.size_) {}
  ~Mapping();

  template <class T>
  T& as() const {
    return *static_cast<T*>(data_);
  }

 private:
  void* data_;
  size_t size_;
};

bool exists(const std::string& path);
std::vector<std::string> list_folder(const std::string& path);         // empty if it is absent
void make_folder(const std::string& path, mode_t mode = kFolderMode);  // with parents, durably
void sync_folder(const std::string& path);
void remove_file(const std::string& path);  // if it is there
void rename_file(const std::string& from, const std::string& to);

// Opens /dev/null in the place of any standard stream that is closed, so that no file of ours can
// get its number, and with it a message or a job's output.
void open_standard_streams();

// A small file in /proc or /sys; empty if it cannot be read.
std::string read_kernel_file(const std::string& path);

}  // namespace atmost
