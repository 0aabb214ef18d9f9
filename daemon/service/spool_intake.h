// Submits one job file of the spool folder, unless it or its input may be only half there.
//
// Nobody tells us that a file is complete. It counts as that if it has no writer, has been quiet
// for a moment, is the same after reading as before, and, for an input, ends with a line end.
#pragma once

#include <string>

#include "daemon/catalog/store.h"
#include "daemon/service/api/spool_record.h"
#include "daemon/service/file_watch.h"

namespace atmost {

// For SpoolEntry::stamp. `input` may be empty, and either file absent.
uint64_t spool_stamp(const std::string& job_file, const std::string& input);

class SpoolIntake {
 public:
  SpoolIntake(StateDir dir, FileWatch& watch) : dir_(std::move(dir)), watch_(watch) {}

  // `seen` names the input as last known, and has the stamp that has stayed the same for the quiet
  // time. If the files turn out to be others, the result is held without a reason.
  SpoolEntry take(const std::string& path, const SpoolEntry& seen);

 private:
  void submit(const std::string& path, SpoolEntry& entry);

  StateDir dir_;
  FileWatch& watch_;
};

}  // namespace atmost
