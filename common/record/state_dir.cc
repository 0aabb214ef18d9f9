#include "common/record/state_dir.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>

#include "common/error.h"
#include "common/os/file.h"
#include "common/record/checksum.h"
#include "common/text.h"

namespace atmost {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

std::string BatchDir::rows(uint64_t serial) const {
  return fmt::format("{}/rows-{}", path_, serial);
}

std::string BatchDir::journal(JournalId id) const {
  return fmt::format("{}/journal-{}-{}", path_, id.seat, id.serial);
}

std::string BatchDir::output(JournalId id) const {
  return fmt::format("{}/{}-{}", output_folder(), id.seat, id.serial);
}

std::optional<JournalId> BatchDir::journal_named(const std::string& name) {
  JournalId id;
  if (std::sscanf(name.c_str(), "journal-%9u-%9u", &id.seat, &id.serial) != 2) return std::nullopt;
  return BatchDir("").journal(id) == "/" + name ? std::optional(id) : std::nullopt;
}

StateDir::StateDir(const std::string& path) : path_(std::filesystem::absolute(path)) {
  while (path_.size() > 1 && path_.ends_with('/')) path_.pop_back();
}

std::optional<StateDir> StateDir::chosen(const std::string& option) {
  const std::string path = option.empty() ? variable("ATMOST_STATE_DIR") : option;
  return path.empty() ? std::nullopt : std::optional(StateDir(path));
}

StateDir StateDir::of_user() {
  // A relative path would give each current folder its own record of what has run.
  const std::string state_home = variable("XDG_STATE_HOME");
  if (state_home.starts_with('/')) return StateDir(state_home + "/atmost");
  std::string home = variable("HOME");
  if (!home.starts_with('/')) {
    const passwd* user = ::getpwuid(::geteuid());
    if (user == nullptr) fail("cannot find a home folder; give --state-dir");
    home = user->pw_dir;
  }
  return StateDir(home + "/.local/state/atmost");
}

StateDir StateDir::of_service() { return StateDir("/var/lib/atmost"); }

std::string StateDir::share_note(std::string_view name) const {
  return shares() + "/" + narrowed_to("").batch_named(name).id();
}

StateDir StateDir::narrowed_to(std::string share_id) const {
  StateDir narrowed = *this;
  narrowed.share_ = std::move(share_id);
  return narrowed;
}

BatchDir StateDir::batch_named(std::string_view name) const {
  if (!share_.empty()) return batch_with_id(share_);
  const XXH128_hash_t hash = XXH3_128bits(name.data(), name.size());
  return batch_with_id(fmt::format("{:016x}{:016x}", hash.high64, hash.low64));
}

bool StateDir::initialized() const {
  const std::optional<File> file = File::open_if_present(format(), O_RDONLY);
  if (!file) return false;
  unsigned version = 0;
  const std::string text = file->read(0, 64);
  if (std::sscanf(text.c_str(), "atmost state %9u", &version) != 1 || version == 0) {
    fail_damaged(format());
  }
  if (version > kStateVersion) fail_newer(path_, version, kStateVersion);
  return true;
}

bool StateDir::become_owner() const {
  struct stat folder {};
  if (::stat(path_.c_str(), &folder) != 0 || folder.st_uid == ::geteuid()) return true;
  if (::geteuid() != 0) return false;
  const passwd* owner = ::getpwuid(folder.st_uid);
  const gid_t group = owner != nullptr ? owner->pw_gid : folder.st_gid;
  const int groups =
      owner != nullptr ? ::initgroups(owner->pw_name, group) : ::setgroups(0, nullptr);
  if (groups != 0 || ::setgid(group) != 0 || ::setuid(folder.st_uid) != 0) {
    fail_errno("become the owner of", path_);
  }
  return true;
}

void StateDir::require_owner() const {
  if (!become_owner()) {
    fail("{} belongs to another user; run this as that user or as root", printable(path_));
  }
}

}  // namespace atmost
