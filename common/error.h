// The one way to report a failure: an exception, because it cannot be ignored. Its message is
// for the user, and names the operation, the path and, where there is one, the remedy.
#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

namespace atmost {

// The values are the programs' exit codes.
enum class Fault { kRefused = 2, kUnusable = 5 };

class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

// The one failure that recovery answers with caution, where any other makes it stop.
class DamageError : public Error {
 public:
  explicit DamageError(const std::string& message) : Error(Fault::kUnusable, message) {}
};

// Bad usage or input. Nothing ran and nothing was stored.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(Fault::kRefused, fmt::format(format, std::forward<Args>(args)...));
}

// The state directory or the service cannot be used.
template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(Fault::kUnusable, fmt::format(format, std::forward<Args>(args)...));
}

// "cannot <operation> <path>: <cause>; <remedy>", after a failed system call.
[[noreturn]] void fail_errno(std::string_view operation, std::string_view path, int code = errno);

// Stored data that fails its checks, and stored data in a format from a later release.
[[noreturn]] void fail_damaged(std::string_view path);
[[noreturn]] void fail_newer(std::string_view path, uint64_t version, uint64_t known);

[[noreturn]] void check_failed(const char* condition, const char* file, int line);

}  // namespace atmost

// An invariant, checked in release builds too: stopping is always safe, going on may not be.
#define ATMOST_CHECK(condition) \
  ((condition) ? void() : ::atmost::check_failed(#condition, __FILE_NAME__, __LINE__))
