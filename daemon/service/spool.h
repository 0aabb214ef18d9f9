// The spool folder: a job file that appears or changes there, or whose input does, is submitted.
//
// Events only say when to look. What is new is decided by comparing stamps with the record, so a
// file that came while the daemon was down, or whose event was lost, is found in the same way.
#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "daemon/service/failure_log.h"
#include "daemon/service/polling_thread.h"
#include "daemon/service/spool_intake.h"

namespace atmost {

class Spool {
 public:
  struct Settings {
    std::string folder;  // empty: there is no spool
    Duration quiet_time{};
  };

  Spool(const StateDir& dir, Settings settings);

  // From any thread. Files that were not taken are tried again too.
  void reload(Settings settings);

 private:
  // A file that is not taken as it stands.
  struct Candidate {
    SpoolEntry seen;
    Instant due;
    Duration pause = 1s;  // doubles, for what no event announces, such as a missing program
  };

  void step(PollingThread& thread);
  bool concerns_us(const FileWatch::Changes& changes) const;
  void scan();
  void watch_files_of(const std::string& path, const std::string& input);
  void watch_folder(const std::string& folder);
  void try_to_take(const std::string& path);

  StateDir dir_;
  Settings settings_;
  std::mutex reload_mutex_;
  std::optional<Settings> reloaded_;

  FileWatch watch_;
  std::string real_folder_;
  std::set<std::string> watched_files_;
  std::set<std::string> watched_folders_;
  Instant scan_due_;

  SpoolRecord record_;
  bool unsaved_ = false;
  std::map<std::string, Candidate> candidates_;
  FailureLog scan_failures_;
  FailureLog save_failures_;
  PollingThread thread_;
};

}  // namespace atmost
