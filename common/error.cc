#include "common/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "common/text.h"

namespace atmost {
namespace {

std::string_view remedy_for(int code) {
  switch (code) {
    case ENOSPC:
    case EDQUOT:
      return "; make room, then run the command again";
    case EIO:
      return "; check the disk, then run `atmost verify`";
    case EACCES:
    case EPERM:
      return "; run the command as a user who has access";
    case EMFILE:
      return "; raise `ulimit -n`";
    case EROFS:
      return "; mount the file system for writing";
    default:
      return "";
  }
}

}  // namespace

void fail_errno(std::string_view operation, std::string_view path, int code) {
  fail("cannot {} {}: {}{}", operation, printable(path), std::generic_category().message(code),
       remedy_for(code));
}

void fail_damaged(std::string_view path) {
  throw DamageError(
      fmt::format("{} is damaged or missing; run `atmost verify --repair`", printable(path)));
}

void fail_newer(std::string_view path, uint64_t version, uint64_t known) {
  fail("{} has format version {}, and this atmost knows only version {}; use a newer atmost",
       printable(path), version, known);
}

void check_failed(const char* condition, const char* file, int line) {
  fmt::print(stderr, "atmost: internal error at {}:{}: {} does not hold\n", file, line, condition);
  std::abort();
}

}  // namespace atmost
