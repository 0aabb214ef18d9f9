#include "daemon/cli/own_dirs.h"

#include <pwd.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/record/checksum.h"
#include "common/text.h"
#include "daemon/cli/locate.h"

namespace atmost::cli {
namespace {

// Empty if this user has no home folder.
std::string home_state_folder() {
  const char* home = std::getenv("HOME");
  if (home == nullptr || *home != '/') {
    const passwd* user = ::getpwuid(::geteuid());
    home = user != nullptr ? user->pw_dir : "";
  }
  return *home == '/' ? std::string(home) + "/.local/state" : "";
}

std::string links_folder() { return home_state_folder() + "/atmost-dirs"; }

// Root with another user's HOME, as under sudo, must leave nothing there that locks that user out.
bool home_is_ours() {
  struct stat status {};
  std::filesystem::path path = links_folder();
  while (::stat(path.c_str(), &status) != 0 && path.has_relative_path()) path = path.parent_path();
  return !home_state_folder().empty() && (status.st_uid == ::geteuid() || ::geteuid() != 0);
}

bool is_same_dir(const StateDir& one, const StateDir& other) {
  std::error_code absent;
  return one.path() == other.path() ||
         std::filesystem::equivalent(one.path(), other.path(), absent);
}

void leave_link(const StateDir& dir) {
  const std::string link = fmt::format("{}/{:016x}", links_folder(), checksum(dir.path()));
  if (::symlink(dir.path().c_str(), link.c_str()) != 0 && errno != EEXIST)
    fail_errno("create", link);
  sync_folder(links_folder());
}

File lock_name(const std::string& name) {
  File file = File::open(links_folder() + "/lock", O_RDWR | O_CREAT);
  const uint64_t byte = checksum(name) >> 34;
  for (WaitTimer timer; !file.try_lock(byte, Lock::kExclusive); nap(5ms))
    tell_of_lock(timer, file.path(), printable(name), byte);
  return file;
}

}  // namespace

std::vector<StateDir> other_own_dirs() {
  if (home_state_folder().empty()) return {};
  std::vector<StateDir> dirs = {StateDir(home_state_folder() + "/atmost")};
  if (::access(links_folder().c_str(), R_OK | X_OK) == 0) {
    for (const std::string& name : list_folder(links_folder())) {
      std::error_code no_link;
      const std::string target =
          std::filesystem::read_symlink(links_folder() + "/" + name, no_link);
      if (!no_link) dirs.emplace_back(target);
    }
  }
  std::erase_if(dirs,
                [own = StateDir::of_user()](const auto& dir) { return is_same_dir(dir, own); });
  return dirs;
}

void refuse_if_in_other_own_dir(const std::string& name) {
  for (const StateDir& dir : other_own_dirs()) {
    refuse_if_held_in(dir, name,
                      fmt::format("XDG_STATE_HOME differs from when it ran. Give --state-dir {}",
                                  shell_word(dir.path())));
  }
}

void link_own_dir() {
  if (!home_is_ours()) return;
  if (!exists(links_folder())) make_folder(links_folder(), 0700);
  leave_link(StateDir::of_user());
}

std::optional<File> claim_for_own_dir(const std::string& name) {
  const StateDir own = StateDir::of_user();
  const bool at_home = is_same_dir(own, StateDir(home_state_folder() + "/atmost"));
  std::optional<File> lock;
  try {
    if (home_is_ours()) {
      if (!exists(links_folder())) make_folder(links_folder(), 0700);
      if (!at_home) leave_link(own);
      lock = lock_name(name);
    }
  } catch (const Error& error) {
    // A read-only home is a reason to set XDG_STATE_HOME, and can hold no second record.
    if (!at_home && ::access((home_state_folder() + "/atmost").c_str(), W_OK) == 0) {
      log::warn("warning: {}, so a run without XDG_STATE_HOME would not know of this batch",
                error.what());
    }
  }
  refuse_if_in_other_own_dir(name);
  return lock;
}

}  // namespace atmost::cli
