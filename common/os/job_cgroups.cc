#include "common/os/job_cgroups.h"

#include <fmt/core.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>

#include "common/os/file.h"

namespace atmost::job_cgroups {
namespace {

struct Adopted {
  std::string base;    // empty: none
  std::string prefix;  // of the folders that this process makes
  std::string alone;   // cgroup.procs, when it holds this process only
  uint32_t number = 0;
  Fd processes;
};

Adopted& adopted() {
  static Adopted state;
  return state;
}

// Its path in the unified hierarchy, or empty.
std::string cgroup_of(const std::string& process) {
  const std::string lines = "\n" + read_kernel_file("/proc/" + process + "/cgroup");
  const size_t line = lines.find("\n0::/");
  if (line == std::string::npos) return "";
  return lines.substr(line + 4, lines.find('\n', line + 1) - line - 4);
}

// Being able to write is not enough: root can write anywhere, and a user in all that the user's own
// systemd manages. From version 251 systemd says so; anyone else hands over just the one folder.
bool is_delegated(const std::string& folder) {
  if (::access((folder + "/cgroup.procs").c_str(), W_OK) != 0) return false;
  for (const char* name : {"user.delegate", "trusted.delegate"}) {
    char value = 0;
    if (::getxattr(folder.c_str(), name, &value, 1) == 1 && value == '1') return true;
  }
  struct stat own {};
  struct stat above {};
  return ::stat(folder.c_str(), &own) == 0 && ::stat((folder + "/..").c_str(), &above) == 0 &&
         own.st_uid == ::geteuid() && above.st_uid != own.st_uid;
}

bool write_digit(const std::string& path, char digit) {
  const Fd file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
  return file && ::write(file.get(), &digit, 1) == 1;
}

bool move_to(const std::string& folder) { return write_digit(folder + "/cgroup.procs", '0'); }

// The kernel refuses to remove one that is in use.
void remove_empty_folders() {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(adopted().base, error), end;
       !error && entry != end; entry.increment(error)) {
    if (entry->path().native().starts_with(adopted().prefix)) ::rmdir(entry->path().c_str());
  }
}

}  // namespace

void adopt() {
  const std::string own = cgroup_of("self");
  if (own.empty()) return;
  for (const char* mount : {"/sys/fs/cgroup", "/sys/fs/cgroup/unified"}) {
    const std::string base = mount + (own == "/" ? "" : own);
    if (!is_delegated(base)) continue;
    adopted() = {.base = base,
                 .prefix = fmt::format("{}/atmost-{}-", base, ::getpid()),
                 .alone = fmt::format("{}\n", ::getpid())};
    return;
  }
}

bool in_use() { return !adopted().base.empty(); }

void leave() {
  if (adopted().base.empty()) return;
  if (cgroup_of("self").find("/atmost-") != std::string::npos) move_to(adopted().base);
  remove_empty_folders();
  adopted().base.clear();
}

uint32_t be_alone() {
  Adopted& state = adopted();
  if (state.base.empty()) return 0;
  std::array<char, 32> text;
  const ssize_t got = ::pread(state.processes.get(), text.data(), text.size(), 0);
  if (got > 0 && std::string_view(text.data(), got) == state.alone) return state.number;

  // An earlier worker with this pid may have left some.
  while (::mkdir(folder_of(++state.number).c_str(), 0755) != 0 && errno == EEXIST) {
  }
  const std::string folder = folder_of(state.number);
  const bool moved = move_to(folder);
  state.processes.reset(::open((folder + "/cgroup.procs").c_str(), O_RDONLY | O_CLOEXEC));
  // Wherever it is now, that must not be among an earlier job's processes.
  if (!moved) move_to(state.base);
  remove_empty_folders();
  return moved ? state.number : 0;
}

std::string folder_of(uint32_t number) {
  return number == 0 ? "" : adopted().prefix + std::to_string(number);
}

bool holds(const std::string& folder, pid_t pid) {
  return cgroup_of(std::to_string(pid)).ends_with(folder.substr(folder.rfind('/')));
}

void kill_all(const std::string& folder) {
  if (!holds(folder, ::getpid()) || move_to(folder + "/..")) {
    write_digit(folder + "/cgroup.kill", '1');
  }
}

}  // namespace atmost::job_cgroups
