#include "daemon/service/file_watch.h"

#include <linux/magic.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <optional>

#include "common/log.h"

namespace atmost {
namespace {

// These also refuse a lease whenever their server has not delegated the file to this host.
bool is_on_a_share(const Fd& file) {
  struct statfs system {};
  if (::fstatfs(file.get(), &system) != 0) return false;
  const auto type = static_cast<uint32_t>(system.f_type);
  return type == NFS_SUPER_MAGIC || type == CIFS_SUPER_MAGIC || type == SMB2_SUPER_MAGIC;
}

// Empty if the kernel will not say.
std::optional<bool> has_writer(const std::string& path) {
  const Fd fd(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
  // The lease ends as we return. A writer who comes before that would raise SIGIO, which kills.
  if (!fd || ::fcntl(fd.get(), F_SETSIG, SIGURG) != 0) return std::nullopt;
  if (::fcntl(fd.get(), F_SETLEASE, F_RDLCK) == 0) return false;
  return errno == EAGAIN && !is_on_a_share(fd) ? std::optional(true) : std::nullopt;
}

// As open(2) leaves it, and link(2) or symlink(2), which no close follows, do not.
bool is_empty_file(const std::string& path) {
  struct stat status {};
  return ::lstat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0;
}

}  // namespace

std::string real_path(const std::string& path) {
  std::error_code error;
  const std::string real = std::filesystem::weakly_canonical(path, error);
  return error ? path : real;
}

FileWatch::FileWatch() : inotify_(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
  if (!inotify_) {
    log::warn("cannot use inotify, so the spool is polled; raise fs.inotify.max_user_instances");
  }
}

bool FileWatch::watch(const std::string& folder) {
  constexpr uint32_t kEvents = IN_CREATE | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB | IN_MOVE |
                               IN_DELETE | IN_MOVE_SELF | IN_EXCL_UNLINK | IN_ONLYDIR;
  const int watch = ::inotify_add_watch(fd(), folder.c_str(), kEvents);
  if (watch >= 0) folders_[watch] = folder;
  return watch >= 0;
}

void FileWatch::keep_only(const std::set<std::string>& folders) {
  std::erase_if(folders_, [&](const auto& entry) {
    if (folders.contains(entry.second)) return false;
    ::inotify_rm_watch(fd(), entry.first);
    return true;
  });
  std::erase_if(written_, [&](const std::string& path) {
    return !folders.contains(std::filesystem::path(path).parent_path());
  });
}

void FileWatch::note(const inotify_event& event) {
  const auto is = [&](uint32_t mask) { return (event.mask & mask) != 0; };
  const auto folder = folders_.find(event.wd);
  if (is(IN_Q_OVERFLOW)) {
    changes_.incomplete = true;
    written_.clear();  // their closes may be among what was lost
  }
  if (folder == folders_.end()) return;
  if (is(IN_IGNORED | IN_MOVE_SELF)) {
    changes_.incomplete = true;
    ::inotify_rm_watch(fd(), event.wd);
    folders_.erase(folder);
    return;
  }
  if (event.len == 0) return;
  const std::string path = std::filesystem::path(folder->second) / event.name;
  changes_.paths.insert(path);
  if (is(IN_MODIFY) || (is(IN_CREATE) && is_empty_file(path)) ||
      (is(IN_MOVED_TO) && event.cookie == written_move_)) {
    written_.insert(path);
  } else if (!is(IN_ATTRIB) && written_.erase(path) > 0 && is(IN_MOVED_FROM)) {
    written_move_ = event.cookie;
  }
}

void FileWatch::read_events() {
  // Bounded, because jobs may write to a watched folder faster than we read.
  constexpr int kMaxReads = 64;
  alignas(inotify_event) std::array<char, 64 << 10> buffer;
  for (int reads = 0; reads < kMaxReads; ++reads) {
    const ssize_t got = ::read(fd(), buffer.data(), buffer.size());
    if (got <= 0) return;
    for (ssize_t at = 0; at < got;) {
      const auto& event = *reinterpret_cast<const inotify_event*>(&buffer[at]);
      note(event);
      at += static_cast<ssize_t>(sizeof event + event.len);
    }
  }
}

bool FileWatch::being_written(const std::string& path) {
  read_events();
  return has_writer(path).value_or(written_.contains(real_path(path)));
}

FileWatch::Changes FileWatch::take_changes() {
  read_events();
  return std::exchange(changes_, {});
}

}  // namespace atmost
