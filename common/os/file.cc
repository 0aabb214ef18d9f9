#include "common/os/file.h"

#include <dirent.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>

#include "common/error.h"
#include "common/os/disk.h"

namespace atmost {
namespace {

struct flock byte_lock(uint64_t byte, uint64_t count, Lock kind) {
  return {.l_type = static_cast<short>(kind),
          .l_whence = SEEK_SET,
          .l_start = static_cast<off_t>(byte),
          .l_len = static_cast<off_t>(count)};
}

}  // namespace

void Fd::reset(int fd) {
  if (fd_ >= 0) ::close(fd_);
  fd_ = fd;
}

File File::open(const std::string& path, int flags) {
  std::optional<File> file = open_if_present(path, flags);
  if (!file) fail_errno("open", path, ENOENT);
  return std::move(*file);
}

std::optional<File> File::open_if_present(const std::string& path, int flags) {
  Fd fd(disk().open(path.c_str(), flags | O_CLOEXEC, kFileMode));
  if (fd) return File(std::move(fd), path);
  if (errno != ENOENT) fail_errno((flags & O_CREAT) != 0 ? "create" : "open", path);
  return std::nullopt;
}

File File::temporary() {
  for (const char* folder : {static_cast<const char*>(std::getenv("TMPDIR")), "/var/tmp", "/tmp"}) {
    if (folder == nullptr) continue;
    std::string path = std::string(folder) + "/atmost-XXXXXX";
    Fd fd(::open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600));
    if (!fd) {
      fd.reset(::mkostemp(path.data(), O_CLOEXEC));
      if (fd) ::unlink(path.c_str());
    }
    if (fd) return {std::move(fd), fmt::format("a temporary file in {}", folder)};
  }
  fail_errno("create a temporary file in", "$TMPDIR, /var/tmp or /tmp");
}

struct stat File::status() const {
  struct stat status {};
  if (::fstat(fd(), &status) != 0) fail_errno("examine", path_);
  return status;
}

std::string File::read(uint64_t offset, size_t size) const {
  std::string bytes(size, '\0');
  size_t have = 0;
  while (have < size) {
    const ssize_t got = disk().pread(fd(), &bytes[have], size - have, offset + have);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) fail_errno("read", path_);
    have += std::max<ssize_t>(got, 0);
  }
  bytes.resize(have);
  return bytes;
}

void File::write(uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t put = disk().pwrite(fd(), bytes.data(), bytes.size(), offset);
    if (put < 0 && errno == EINTR) continue;
    if (put < 0) fail_errno("write", path_);
    bytes.remove_prefix(put);
    offset += put;
  }
}

void File::write_zeros(uint64_t offset, uint64_t size) {
  // A page at a time: one large write makes large folios, each of which a sync writes out whole.
  static constexpr std::array<char, 4096> kZeros{};
  for (uint64_t done = 0; done < size; done += kZeros.size()) {
    write(offset + done, {kZeros.data(), std::min<uint64_t>(kZeros.size(), size - done)});
  }
}

// Without the flags that wait, this leaves any write error for sync() to find.
void File::start_writeback() const { ::sync_file_range(fd(), 0, 0, SYNC_FILE_RANGE_WRITE); }

void File::sync() const {
  if (disk().sync(fd()) != 0) fail_errno("sync", path_);
}

bool File::try_lock(uint64_t byte, Lock kind) const {
  struct flock lock = byte_lock(byte, 1, kind);
  if (::fcntl(fd(), F_OFD_SETLK, &lock) == 0) return true;
  if (errno != EAGAIN && errno != EACCES) fail_errno("lock", path_);
  return false;
}

bool File::locked_by_another(uint64_t byte, uint64_t count) const {
  struct flock lock = byte_lock(byte, count, Lock::kExclusive);
  if (::fcntl(fd(), F_OFD_GETLK, &lock) != 0) fail_errno("test a lock on", path_);
  return lock.l_type != F_UNLCK;
}

uint32_t File::count_locks(uint64_t byte, uint64_t count) const {
  uint32_t locked = 0;
  for (; count > 0 && locked_by_another(byte, count); ++byte, --count) {
    locked += locked_by_another(byte) ? 1 : 0;
  }
  return locked;
}

bool File::lock_whole(bool wait) const {
  while (::flock(fd(), LOCK_EX | (wait ? 0 : LOCK_NB)) != 0) {
    if (errno == EWOULDBLOCK) return false;
    if (errno != EINTR) fail_errno("lock", path_);
  }
  return true;
}

Mapping::Mapping(const File& file, size_t size, bool writable)
    : data_(
          ::mmap(nullptr, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, file.fd(), 0)),
      size_(size) {
  if (data_ == MAP_FAILED) fail_errno("map", file.path());
}

Mapping::~Mapping() {
  if (data_ != nullptr) ::munmap(data_, size_);
}

bool exists(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) == 0) return true;
  if (errno != ENOENT) fail_errno("examine", path);
  return false;
}

std::vector<std::string> list_folder(const std::string& path) {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
  if (!folder && errno == ENOENT) return {};
  if (!folder) fail_errno("list", path);
  std::vector<std::string> names;
  for (errno = 0; const dirent* entry = ::readdir(folder.get()); errno = 0) {
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  if (errno != 0) fail_errno("list", path);
  std::sort(names.begin(), names.end());
  return names;
}

void make_folder(const std::string& path, mode_t mode) {
  const std::string parent = path.substr(0, std::max<size_t>(path.rfind('/'), 1));
  ATMOST_CHECK(path.starts_with('/'));
  if (!exists(parent)) make_folder(parent, 0755);
  if (disk().mkdir(path.c_str(), mode) != 0 && errno != EEXIST) fail_errno("create", path);
  // Also when it was there: its maker may have been killed before this sync.
  if (::access(parent.c_str(), R_OK) == 0) sync_folder(parent);
}

void sync_folder(const std::string& path) { File::open(path, O_RDONLY | O_DIRECTORY).sync(); }

void remove_file(const std::string& path) {
  if (disk().unlink(path.c_str()) != 0 && errno != ENOENT) fail_errno("remove", path);
}

void rename_file(const std::string& from, const std::string& to) {
  if (disk().rename(from.c_str(), to.c_str()) != 0) fail_errno("rename", from);
}

void open_standard_streams() {
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; ++fd) {
    if (::fcntl(fd, F_GETFD) < 0) ::open("/dev/null", O_RDWR);
  }
}

std::string read_kernel_file(const std::string& path) {
  const Fd fd(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::array<char, 4096> text;
  const ssize_t got = fd ? ::read(fd.get(), text.data(), text.size()) : 0;
  return {text.data(), static_cast<size_t>(std::max<ssize_t>(got, 0))};
}

}  // namespace atmost
