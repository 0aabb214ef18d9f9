#include "common/os/lock_wait.h"

#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#include "common/log.h"
#include "common/text.h"

namespace atmost {
namespace {

// A line of /proc/locks, such as "1: FLOCK ADVISORY WRITE 41 fe:00:77 0 EOF". See proc(5).
struct ListedLock {
  pid_t pid = 0;  // -1 if it belongs to an open file, and to no one process
  std::string file;
};

std::vector<ListedLock> locks_listed_in(const std::string& path, std::string_view prefix,
                                        std::optional<uint64_t> byte) {
  std::vector<ListedLock> locks;
  std::ifstream list(path);
  for (std::string line; std::getline(list, line);) {
    if (!line.starts_with(prefix)) continue;
    std::istringstream words(line.substr(prefix.size()));
    std::string skipped;
    std::string last;
    uint64_t first = 0;
    ListedLock lock;
    // A waiter's line has one word more, and so fails to read.
    if (!(words >> skipped >> skipped >> skipped >> skipped >> lock.pid >> lock.file >> first >>
          last)) {
      continue;
    }
    const uint64_t end = last == "EOF" ? UINT64_MAX : std::strtoull(last.c_str(), nullptr, 10);
    if (!byte || (first <= *byte && *byte <= end)) locks.push_back(lock);
  }
  return locks;
}

// Processes come and go meanwhile, so no error counts.
std::vector<std::filesystem::path> kernel_folder_entries(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> entries;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    entries.push_back(entry->path());
  }
  return entries;
}

// This finds every kind of lock, but only in the processes that we may look into.
std::vector<pid_t> holders_by_descriptor(const std::string& path, std::optional<uint64_t> byte) {
  std::vector<pid_t> pids;
  std::error_code error;
  const std::filesystem::path real = std::filesystem::canonical(path, error);
  if (error) return pids;
  for (const std::filesystem::path& process : kernel_folder_entries("/proc")) {
    const auto pid = static_cast<pid_t>(std::strtol(process.filename().c_str(), nullptr, 10));
    if (pid == 0) continue;
    for (const std::filesystem::path& fd : kernel_folder_entries(process / "fd")) {
      if (std::filesystem::read_symlink(fd, error) == real &&
          !locks_listed_in(process / "fdinfo" / fd.filename(), "lock:", byte).empty()) {
        pids.push_back(pid);
      }
    }
  }
  return pids;
}

std::vector<pid_t> holders_by_inode(const std::string& path, std::optional<uint64_t> byte) {
  std::vector<pid_t> pids;
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return pids;
  const std::string file =
      fmt::format("{:02x}:{:02x}:{}", major(status.st_dev), minor(status.st_dev), status.st_ino);
  for (const ListedLock& lock : locks_listed_in("/proc/locks", "", byte)) {
    if (lock.file == file && lock.pid > 0) pids.push_back(lock.pid);
  }
  return pids;
}

}  // namespace

bool is_suspended(pid_t pid) {
  const std::string status = read_kernel_file(fmt::format("/proc/{}/stat", pid));
  const size_t name_end = status.rfind(") ");
  return name_end != std::string::npos &&
         (status[name_end + 2] == 'T' || status[name_end + 2] == 't');
}

std::string process_text(pid_t pid) {
  // Only the program and its first word: the later ones may hold a secret.
  std::istringstream words(read_kernel_file(fmt::format("/proc/{}/cmdline", pid)));
  std::string name;
  std::string word;
  std::getline(words, name, '\0');
  std::getline(words, word, '\0');
  name.erase(0, name.rfind('/') + 1);
  if (name == "atmost" && !word.empty() && !word.starts_with('-')) name += " " + word;
  std::string text = fmt::format("process {}", pid);
  if (!name.empty()) text += fmt::format(" ({})", printable(name));
  if (is_suspended(pid)) text += fmt::format(", suspended until `fg` or `kill -CONT {}`", pid);
  return text;
}

std::string lock_holder_text(const std::string& path, std::optional<uint64_t> byte) {
  for (const auto find : {holders_by_inode, holders_by_descriptor}) {
    std::vector<pid_t> pids = find(path, byte);
    std::erase(pids, ::getpid());
    const auto suspended = std::find_if(pids.begin(), pids.end(), is_suspended);
    if (!pids.empty()) return process_text(suspended != pids.end() ? *suspended : pids.front());
  }
  return "another process";
}

bool WaitTimer::time_to_tell() {
  if (!began_) began_ = now();
  return now() - *began_ >= kSilentWait && !std::exchange(told_, true);
}

void WaitTimer::waiting_for(std::string_view what) {
  if (time_to_tell()) log::info("waiting for {}", what);
}

void wait_for_lock(const File& file, const std::string& what) {
  WaitTimer timer;
  for (; !timer.time_to_tell(); nap(1ms)) {
    if (file.lock_whole(false)) return;
  }
  log::info("{} is locked; waiting for {}", what, lock_holder_text(file.path()));
  file.lock_whole(true);
}

void tell_of_lock(WaitTimer& timer, const std::string& path, const std::string& what,
                  std::optional<uint64_t> byte) {
  if (timer.time_to_tell())
    log::info("{} is locked; waiting for {}", what, lock_holder_text(path, byte));
}

}  // namespace atmost
