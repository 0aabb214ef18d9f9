#include "daemon/catalog/unlocked_reads.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "common/error.h"

namespace atmost {

UnlockedReads::UnlockedReads(sqlite3* connection, std::string path)
    : sqlite3_io_methods{}, path_(std::move(path)) {
  sqlite3_file_control(connection, "main", SQLITE_FCNTL_FILE_POINTER, &file_);
  ATMOST_CHECK(file_ != nullptr && file_->pMethods != nullptr);
  journal_path_ = sqlite3_filename_journal(sqlite3_db_filename(connection, "main"));
  real_ = file_->pMethods;
  static_cast<sqlite3_io_methods&>(*this) = *real_;
  xLock = [](sqlite3_file* file, int level) { return of(file).lock(level); };
  xUnlock = [](sqlite3_file* file, int level) {
    UnlockedReads& self = of(file);
    if (!self.pretending_) return self.real_->xUnlock(file, level);
    self.pretending_ = level != SQLITE_LOCK_NONE;
    if (!self.pretending_) self.copy_.reset();
    return SQLITE_OK;
  };
  xFileSize = [](sqlite3_file* file, sqlite3_int64* size) {
    const UnlockedReads& self = of(file);
    if (!self.copy_) return self.real_->xFileSize(file, size);
    *size = ::lseek(self.copy_->fd(), 0, SEEK_END);
    return *size < 0 ? SQLITE_IOERR_FSTAT : SQLITE_OK;
  };
  xRead = [](sqlite3_file* file, void* data, int size, sqlite3_int64 offset) {
    return of(file).read(data, size, offset);
  };
  file_->pMethods = this;
}

UnlockedReads& UnlockedReads::of(sqlite3_file* file) {
  return *static_cast<UnlockedReads*>(const_cast<sqlite3_io_methods*>(file->pMethods));
}

bool UnlockedReads::take_conflict() { return std::exchange(conflict_, false); }

UnlockedReads::Stamp UnlockedReads::stamp() const {
  constexpr int kCounterOffset = 24;
  Stamp stamp;
  // If this fails, so do the reads that matter.
  real_->xRead(file_, stamp.counter.data(), static_cast<int>(stamp.counter.size()), kCounterOffset);
  struct stat status {};
  ::stat(path_.c_str(), &status);
  stamp.modified_ns = status.st_mtim.tv_sec * 1'000'000'000 + status.st_mtim.tv_nsec;
  return stamp;
}

// SQLite writes its journal's magic before it changes the database, and empties the journal after.
bool UnlockedReads::commit_under_way() const {
  const Fd journal(::open(journal_path_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!journal) return errno != ENOENT;
  char first = 0;
  return ::pread(journal.get(), &first, 1, 0) < 0 || first != 0;
}

// In this order: a commit that has ended by the first look shows at the second.
bool UnlockedReads::unchanged() const { return !commit_under_way() && stamp() == stamp_; }

// Without a copy, the read goes on in place.
void UnlockedReads::take_copy() {
  constexpr sqlite3_int64 kPieceBytes = 64 << 10;  // SQLite reads no more at once
  sqlite3_int64 size = 0;
  if (real_->xFileSize(file_, &size) != SQLITE_OK) return;
  try {
    File copy = File::temporary();
    std::string piece;
    for (sqlite3_int64 at = 0; at < size; at += kPieceBytes) {
      piece.resize(std::min(kPieceBytes, size - at));
      if (real_->xRead(file_, piece.data(), static_cast<int>(piece.size()), at) != SQLITE_OK)
        return;
      copy.write(at, piece);
    }
    if (unchanged()) copy_ = std::move(copy);
  } catch (const Error&) {
    return;
  }
}

int UnlockedReads::lock(int level) {
  if (pretending_ && level > SQLITE_LOCK_SHARED) {
    if (const int result = real_->xLock(file_, SQLITE_LOCK_SHARED); result != SQLITE_OK)
      return result;
    if (!unchanged()) {
      real_->xUnlock(file_, SQLITE_LOCK_NONE);
      return SQLITE_BUSY;
    }
    pretending_ = false;
    copy_.reset();
  }
  if (level > SQLITE_LOCK_SHARED || way_ == Way::kRealLocks) return real_->xLock(file_, level);
  stamp_ = stamp();
  pretending_ = !commit_under_way();
  if (pretending_ && way_ == Way::kCopy) take_copy();
  if (pretending_) return SQLITE_OK;
  int writer_lives = 0;
  if (const int result = real_->xCheckReservedLock(file_, &writer_lives); result != SQLITE_OK)
    return result;
  if (writer_lives != 0) return SQLITE_BUSY;
  // Asked again, since the writer may just have finished.
  return commit_under_way() ? real_->xLock(file_, level) : lock(level);
}

int UnlockedReads::read(void* data, int size, sqlite3_int64 offset) {
  if (copy_) {
    const ssize_t got = ::pread(copy_->fd(), data, size, offset);
    if (got < 0) return SQLITE_IOERR_READ;
    std::fill_n(static_cast<char*>(data) + got, size - got, '\0');
    return got == size ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
  }
  const int result = real_->xRead(file_, data, size, offset);
  const bool failed = result != SQLITE_OK && result != SQLITE_IOERR_SHORT_READ;
  if (!pretending_ || failed || unchanged()) return result;
  conflict_ = true;
  return SQLITE_IOERR_READ;
}

}  // namespace atmost
