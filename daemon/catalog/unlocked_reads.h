// Lets a SQLite connection read without a lock, so that a reader that is suspended holds up nobody.
//
// With a rollback journal a writer waits for every reader's shared lock. WAL would end that, but
// its readers need more than the right to read, and a commit is then no longer in the one file.
// So this works like a seqlock. It only pretends to take the shared lock, and after each read
// checks that no commit is under way or has happened since. If one has, the read fails before
// SQLite sees its bytes, and Database runs the statement again.
//
// A connection that goes on to write takes the real locks, and so does one that finds a commit to
// roll back.
#pragma once

#include <sqlite3.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "common/os/file.h"

namespace atmost {

// Stands in for the methods of the connection's open file, so it must outlive the connection.
class UnlockedReads : private sqlite3_io_methods {
 public:
  UnlockedReads(sqlite3* connection, std::string path);
  UnlockedReads(const UnlockedReads&) = delete;

  // Whether a commit has spoilt a read since the last call.
  bool take_conflict();
  // A long read may be spoilt for ever. Copying the file is far quicker than most of them, and
  // real locks are the last resort.
  enum class Way { kInPlace, kCopy, kRealLocks };
  void read_by(Way way) { way_ = way; }

 private:
  // SQLite's change counter tells of a commit, and the time of one that was rolled back.
  struct Stamp {
    std::array<char, 4> counter{};
    int64_t modified_ns = 0;

    bool operator==(const Stamp&) const = default;
  };

  static UnlockedReads& of(sqlite3_file* file);
  Stamp stamp() const;
  bool commit_under_way() const;
  bool unchanged() const;
  void take_copy();
  int lock(int level);
  int read(void* data, int size, sqlite3_int64 offset);

  sqlite3_file* file_ = nullptr;
  const sqlite3_io_methods* real_ = nullptr;
  std::string path_;
  std::string journal_path_;
  Stamp stamp_;
  bool pretending_ = false;
  bool conflict_ = false;
  Way way_ = Way::kInPlace;
  std::optional<File> copy_;  // as of stamp_, while pretending
};

}  // namespace atmost
