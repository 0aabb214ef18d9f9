// Makes a database's batches look like a state directory to this process: a private folder, which
// holds copies of the rows and output that have been asked for, and is removed at the end.
#pragma once

#include <mutex>
#include <string>

#include "common/os/file.h"
#include "common/record/state_dir.h"
#include "daemon/hosts/database_url.h"

namespace atmost {

class Mirror {
 public:
  // A process has one at most. `home` is the state directory that the user means; it need not
  // exist.
  Mirror(DatabaseUrl url, const StateDir& home);
  Mirror(const Mirror&) = delete;
  ~Mirror();

  // Null in a process that has no database.
  static const Mirror* of_process();

  const DatabaseUrl& url() const { return url_; }
  const StateDir& home() const { return home_; }
  // Store opens this as the database.
  const StateDir& dir() const { return dir_; }

  // Held while a file is put into the folder.
  std::mutex& filling() const { return filling_; }
  // Under that lock. Makes the folder, and the seats file that a LockedBatch needs.
  BatchDir batch_folder(const std::string& name) const;

  // For a process that lives long. Does nothing while the batch is being changed.
  void drop_rows(const std::string& name) const;

 private:
  DatabaseUrl url_;
  StateDir home_;
  File folder_;  // locked, so that one which a killed process has left can be told
  StateDir dir_;
  mutable std::mutex filling_;
};

}  // namespace atmost
