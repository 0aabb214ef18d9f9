// A wait for another process is never silent: after a second it says which process that is. The
// holder of a lock may be suspended, and only the operator can do anything about that.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "common/clock.h"
#include "common/os/file.h"

namespace atmost {

inline constexpr Duration kSilentWait = 1s;

// Whether a signal or a debugger has stopped it.
bool is_suspended(pid_t pid);

// "process 41 (atmost run)", and how to wake it if it is suspended. Safe to print.
std::string process_text(pid_t pid);

// The same for a process that has locked the file or folder, or else "another process". With
// `byte`, only a lock on that byte counts. Does not open the file, which would cost this process
// its POSIX locks on it.
std::string lock_holder_text(const std::string& path, std::optional<uint64_t> byte = std::nullopt);

// Times one wait, or several in turn.
class WaitTimer {
 public:
  // Call this while waiting. It is true once for each wait, when that has lasted kSilentWait.
  bool time_to_tell();
  // Or this, which then says "waiting for " and `what`.
  void waiting_for(std::string_view what);
  void end() { *this = {}; }

 private:
  std::optional<Instant> began_;
  bool told_ = false;
};

// Takes File::lock_whole, however long that takes. `what` names what it guards, for the message.
void wait_for_lock(const File& file, const std::string& what);

// Says whom we are waiting for, if it is time to.
void tell_of_lock(WaitTimer& timer, const std::string& path, const std::string& what,
                  std::optional<uint64_t> byte = std::nullopt);

}  // namespace atmost
