// A SQLite VFS over the simulated disk, which makes the writes and syncs that SQLite's own makes on
// Linux. It takes no locks, because the tests never have two transactions open.
#include <sqlite3.h>
#include <unistd.h>

#include <cstring>

#include "tests/storage/simulated_disk.h"

namespace atmost::storage {
namespace {

struct SqliteFile : sqlite3_file {
  int fd;
  const char* path;
  bool folder_unsynced;
};

int fd_of(sqlite3_file* file) { return static_cast<SqliteFile*>(file)->fd; }

int vfs_read(sqlite3_file* file, void* data, int size, sqlite3_int64 offset) {
  const ssize_t got = disk().pread(fd_of(file), data, size, offset);
  if (got < 0) return SQLITE_IOERR_READ;
  std::memset(static_cast<char*>(data) + got, 0, size - got);
  return got == size ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

int vfs_write(sqlite3_file* file, const void* data, int size, sqlite3_int64 offset) {
  for (ssize_t done = 0, put = 0; done < size; done += put) {
    put = disk().pwrite(fd_of(file), static_cast<const char*>(data) + done, size - done,
                        offset + done);
    if (put < 0) return errno == ENOSPC ? SQLITE_FULL : SQLITE_IOERR_WRITE;
  }
  return SQLITE_OK;
}

int vfs_truncate(sqlite3_file* file, sqlite3_int64 size) {
  const int result = static_cast<SimulatedDisk&>(disk()).truncate(fd_of(file), size);
  return result == 0 ? SQLITE_OK : SQLITE_IOERR_TRUNCATE;
}

int vfs_sync(sqlite3_file* base, int /*flags*/) {
  auto& file = *static_cast<SqliteFile*>(base);
  if (disk().sync(file.fd) != 0) return SQLITE_IOERR_FSYNC;
  if (std::exchange(file.folder_unsynced, false)) {
    const std::string folder(file.path, std::strrchr(file.path, '/'));
    // As in SQLite, a failure here is ignored.
    if (const Fd fd{disk().open(folder.c_str(), O_RDONLY, 0)}) disk().sync(fd.get());
  }
  return SQLITE_OK;
}

int vfs_size(sqlite3_file* file, sqlite3_int64* size) {
  *size = ::lseek(fd_of(file), 0, SEEK_END);
  return SQLITE_OK;
}

constexpr sqlite3_io_methods kMethods = {
    .iVersion = 1,
    .xClose = [](sqlite3_file* file) { return ::close(fd_of(file)); },
    .xRead = vfs_read,
    .xWrite = vfs_write,
    .xTruncate = vfs_truncate,
    .xSync = vfs_sync,
    .xFileSize = vfs_size,
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock = [](sqlite3_file*, int* locked) { return *locked = 0; },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return 4096; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_POWERSAFE_OVERWRITE; }};

int vfs_open(sqlite3_vfs* /*vfs*/, const char* path, sqlite3_file* base, int flags, int* granted) {
  auto& file = *static_cast<SqliteFile*>(base);
  const bool creates = (flags & SQLITE_OPEN_CREATE) != 0;
  file.fd = disk().open(path, O_RDWR | (creates ? O_CREAT : 0), kFileMode);
  file.path = path;
  file.folder_unsynced = creates && (flags & SQLITE_OPEN_MAIN_JOURNAL) != 0;
  file.pMethods = file.fd >= 0 ? &kMethods : nullptr;
  if (granted != nullptr) *granted = flags;
  return file.fd >= 0 ? SQLITE_OK : SQLITE_CANTOPEN;
}

int vfs_delete(sqlite3_vfs* /*vfs*/, const char* path, int /*sync_folder*/) {
  if (disk().unlink(path) == 0) return SQLITE_OK;
  return errno == ENOENT ? SQLITE_IOERR_DELETE_NOENT : SQLITE_IOERR_DELETE;
}

}  // namespace

void put_sqlite_on_simulated_disk() {
  static sqlite3_vfs vfs = *sqlite3_vfs_find("unix");
  vfs.zName = "simulated";
  vfs.szOsFile = sizeof(SqliteFile);
  vfs.xOpen = vfs_open;
  vfs.xDelete = vfs_delete;
  sqlite3_vfs_register(&vfs, 1);
}

}  // namespace atmost::storage
