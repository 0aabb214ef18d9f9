// Preloaded into a program, makes each file that it asks a lease for look as on a network share:
// the lease is refused, writer or not, and the file system's type is ATMOST_TEST_FS_TYPE.
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <cstdlib>

extern "C" __attribute__((visibility("default"))) int fcntl(int fd, int command, ...) {
  if (command == F_SETLEASE) {
    errno = EAGAIN;
    return -1;
  }
  va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  return static_cast<int>(::syscall(SYS_fcntl, fd, command, argument));
}

extern "C" __attribute__((visibility("default"))) int fstatfs(int fd,
                                                              struct statfs* system) noexcept {
  const auto result = static_cast<int>(::syscall(SYS_fstatfs, fd, system));
  const char* type = std::getenv("ATMOST_TEST_FS_TYPE");
  if (result == 0 && type != nullptr) system->f_type = std::strtol(type, nullptr, 0);
  return result;
}
