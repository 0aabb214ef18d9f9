#include "daemon/hosts/mirror.h"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "daemon/catalog/store.h"
#include "daemon/hosts/shared_catalog.h"

namespace atmost {
namespace {

constexpr std::string_view kMirrorPrefix = "atmost-mirror-";

const Mirror* process_mirror = nullptr;

std::string parent_of_mirrors() {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen == '/') return chosen;
  return ::access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

void remove_abandoned_mirrors(const std::string& parent) {
  for (const std::string& name : list_folder(parent)) {
    const std::string path = fmt::format("{}/{}", parent, name);
    struct stat status {};
    if (!name.starts_with(kMirrorPrefix) || ::lstat(path.c_str(), &status) != 0 ||
        !S_ISDIR(status.st_mode) || status.st_uid != ::geteuid()) {
      continue;
    }
    // It gets its first entry only once it is locked.
    const bool was_locked = exists(StateDir(path).batches());
    const std::optional<File> folder = File::open_if_present(path, O_RDONLY | O_DIRECTORY);
    std::error_code gone;
    if (was_locked && folder && folder->lock_whole(false)) std::filesystem::remove_all(path, gone);
  }
}

File make_mirror_folder() {
  const std::string parent = parent_of_mirrors();
  remove_abandoned_mirrors(parent);
  std::string path = fmt::format("{}/{}XXXXXX", parent, kMirrorPrefix);
  if (::mkdtemp(path.data()) == nullptr) fail_errno("make a folder in", parent);
  File folder = File::open(path, O_RDONLY | O_DIRECTORY);
  folder.lock_whole(true);
  std::filesystem::create_directory(StateDir(path).batches());
  return folder;
}

}  // namespace

Mirror::Mirror(DatabaseUrl url, const StateDir& home)
    : url_(std::move(url)), home_(home), folder_(make_mirror_folder()), dir_(folder_.path()) {
  ATMOST_CHECK(std::exchange(process_mirror, this) == nullptr);
  Store::attach(dir_, [this] { return std::make_unique<SharedCatalog>(*this); });
}

BatchDir Mirror::batch_folder(const std::string& name) const {
  BatchDir folder = dir_.batch_named(name);
  std::filesystem::create_directories(folder.output_folder());
  if (!exists(folder.seats())) Seats::create(folder);
  return folder;
}

void Mirror::drop_rows(const std::string& name) const {
  const std::string path = dir_.batch_named(name).path();
  const std::optional<File> folder = File::open_if_present(path, O_RDONLY | O_DIRECTORY);
  if (!folder || !folder->lock_whole(false)) return;
  const std::lock_guard lock(filling_);
  for (const std::string& file : list_folder(path)) {
    if (file.starts_with("rows-")) remove_file(fmt::format("{}/{}", path, file));
  }
}

const Mirror* Mirror::of_process() { return process_mirror; }

Mirror::~Mirror() {
  process_mirror = nullptr;
  std::error_code left_for_the_next;
  std::filesystem::remove_all(dir_.path(), left_for_the_next);
}

}  // namespace atmost
