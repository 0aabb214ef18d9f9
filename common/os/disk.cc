#include "common/os/disk.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <xxhash.h>

#include <array>
#include <cstdio>
#include <string>

#include "common/error.h"
#include "common/os/file.h"

namespace atmost {
namespace {

Disk* replaced_disk = nullptr;

// Callers store these, so the function never changes.
uint64_t digest_of(const std::string& text, uint64_t seed = 0) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

struct statx examine_open_file(int fd) {
  struct statx file {};
  if (::statx(fd, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &file) != 0) {
    fail_errno("examine", "the state directory");
  }
  return file;
}

// A boot id alone would miss a volume that was pulled and mounted again. The kernel numbers each
// attachment of a device, and makes a new sysfs folder for each mount of a file system on it.
std::string mount_identity(unsigned major, unsigned minor) {
  const std::string device = fmt::format("/sys/dev/block/{}:{}", major, minor);
  std::array<char, 512> target{};
  if (::readlink(device.c_str(), target.data(), target.size() - 1) <= 0) return "";
  std::string identity = read_kernel_file(device + "/diskseq");
  const std::string name = std::string(target.data());
  for (const char* type : {"ext4", "xfs", "f2fs"}) {
    struct stat folder {};
    const std::string path = fmt::format("/sys/fs/{}{}", type, name.substr(name.rfind('/')));
    if (::stat(path.c_str(), &folder) == 0) identity += std::to_string(folder.st_ino);
  }
  return identity;
}

}  // namespace

int Disk::open(const char* path, int flags, mode_t mode) { return ::open(path, flags, mode); }

ssize_t Disk::pread(int fd, void* data, size_t size, off_t offset) {
  return ::pread(fd, data, size, offset);
}

ssize_t Disk::pwrite(int fd, const void* data, size_t size, off_t offset) {
  return ::pwrite(fd, data, size, offset);
}

int Disk::sync(int fd) { return ::fdatasync(fd); }

int Disk::allocate(int fd, off_t offset, off_t size) {
  int code = EINTR;
  while (code == EINTR) code = ::posix_fallocate(fd, offset, size);
  errno = code;
  return code == 0 ? 0 : -1;
}

int Disk::mkdir(const char* path, mode_t mode) { return ::mkdir(path, mode); }
int Disk::rename(const char* from, const char* to) { return ::rename(from, to); }
int Disk::unlink(const char* path) { return ::unlink(path); }

uint64_t Disk::identity(int fd) {
  const struct statx file = examine_open_file(fd);
  return digest_of(
      fmt::format("{} {}.{}", file.stx_ino, file.stx_btime.tv_sec, file.stx_btime.tv_nsec));
}

uint64_t Disk::cache_epoch(int fd) {
  static const std::string boot = read_kernel_file("/proc/sys/kernel/random/boot_id");
  if (boot.empty()) fail("cannot read /proc/sys/kernel/random/boot_id; mount /proc");
  const struct statx file = examine_open_file(fd);
  return digest_of(fmt::format("{} {}:{} {}", boot, file.stx_dev_major, file.stx_dev_minor,
                               mount_identity(file.stx_dev_major, file.stx_dev_minor)),
                   identity(fd));
}

Disk& disk() {
  static Disk real;
  return replaced_disk != nullptr ? *replaced_disk : real;
}

void set_disk(Disk* replacement) { replaced_disk = replacement; }

}  // namespace atmost
