// Preloaded into a program, makes every file system look like NFS.
#include <linux/magic.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

extern "C" __attribute__((visibility("default"))) int statfs(const char* path,
                                                             struct statfs* system) noexcept {
  const auto result = static_cast<int>(::syscall(SYS_statfs, path, system));
  if (result == 0) system->f_type = NFS_SUPER_MAGIC;
  return result;
}
