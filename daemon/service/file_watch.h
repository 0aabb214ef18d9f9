// Which files have changed, and which are still being written.
//
// The kernel answers the second question exactly, by granting a read lease or not, but only to a
// file's owner (F_SETLEASE in fcntl(2)), and not on NFS or SMB. For other files we go by inotify: a
// file that was written to is open until a writer closes it. That misses a writer who paused before
// the watch began, and one on another host.
#pragma once

#include <map>
#include <set>
#include <string>

#include "common/os/file.h"

struct inotify_event;

namespace atmost {

// Without symbolic links, as far as it exists. FileWatch reports paths in this form.
std::string real_path(const std::string& path);

class FileWatch {
 public:
  struct Changes {
    std::set<std::string> paths;
    bool incomplete = false;  // events were lost, or a folder has gone
  };

  FileWatch();
  // Readable when there are changes.
  int fd() const { return inotify_.get(); }

  // `folder` is a real path. False if it is absent, or the system allows no more watches.
  bool watch(const std::string& folder);
  void keep_only(const std::set<std::string>& folders);

  // Also reads the events that are waiting.
  bool being_written(const std::string& path);
  Changes take_changes();

 private:
  void read_events();
  void note(const inotify_event& event);

  Fd inotify_;
  std::map<int, std::string> folders_;  // by watch
  std::set<std::string> written_;
  uint32_t written_move_ = 0;  // the cookie of such a file's rename
  Changes changes_;
};

}  // namespace atmost
