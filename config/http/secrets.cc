#include "config/http/secrets.h"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <system_error>

#include "common/os/file.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr size_t kMaxSecretBytes = size_t{32} << 10;

// Each of these two returns why there is no value.
std::optional<std::string> read_secret_variable(const std::string& name, std::string& value) {
  const char* const found = std::getenv(name.c_str());
  if (found != nullptr && *found != '\0') {
    value = found;
    return std::nullopt;
  }
  return fmt::format(
      "the variable {} is {}; export it, or for the service set it in the workers' unit",
      printable(name), found == nullptr ? "not set" : "empty");
}

std::optional<std::string> read_secret_file(const std::string& path, std::string& value) {
  // Not blocking, since a pipe with no writer would hold the job for ever.
  const Fd fd(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY));
  std::array<char, kMaxSecretBytes + 1> bytes;
  const ssize_t got = fd ? ::pread(fd.get(), bytes.data(), bytes.size(), 0) : -1;
  if (got < 0) {
    const std::string cause = std::generic_category().message(errno);
    return fmt::format("cannot read {}: {}; put the secret in that file, for this user to read",
                       printable(path), cause);
  }
  std::string_view text(bytes.data(), got);
  if (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  text = text.substr(0, text.find_last_not_of("\r\n") + 1);
  if (text.empty() || got == std::ssize(bytes)) {
    return fmt::format("{} is {}; put the secret in it, and nothing else", printable(path),
                       text.empty() ? "empty" : "longer than the limit of 32 KiB");
  }
  value = text;
  return std::nullopt;
}

// libcurl quotes a proxy's address in some of its errors.
void mask_proxy_passwords(SecretMask& mask) {
  for (const char* name : {"http_proxy", "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"}) {
    const char* const found = std::getenv(name);
    std::string_view address = found == nullptr ? "" : found;
    if (address.find('@') == std::string_view::npos) continue;
    if (const size_t end = address.find("://"); end != std::string_view::npos) {
      address.remove_prefix(end + 3);
    }
    mask.add(address.substr(0, address.rfind('@')));
  }
}

}  // namespace

std::string locate_private_file(std::string_view written, const std::string& workdir) {
  constexpr std::string_view kInCredentials = "$CREDENTIALS_DIRECTORY/";
  const bool credential = written.starts_with(kInCredentials);
  if (credential) written.remove_prefix(kInCredentials.size());
  if (written.starts_with('/')) return std::string(written);
  if (const char* const folder = std::getenv("CREDENTIALS_DIRECTORY")) {
    std::string path = fmt::format("{}/{}", folder, written);
    if (credential || ::access(path.c_str(), F_OK) == 0) return path;
  }
  return fmt::format("{}/{}{}", workdir, credential ? kInCredentials : "", written);
}

Secrets::Secrets(std::string workdir) : workdir_(std::move(workdir)) {
  mask_proxy_passwords(mask_);
}

std::optional<std::string> Secrets::refresh() {
  for (auto& [placeholder, value] : values_) {
    const bool in_file = placeholder.starts_with("file:");
    if (!in_file && !value.empty()) continue;
    const std::string name = placeholder.substr(placeholder.find(':') + 1);
    std::string fresh;
    const std::optional<std::string> problem =
        in_file ? read_secret_file(locate_private_file(name, workdir_), fresh)
                : read_secret_variable(name, fresh);
    if (problem) return fmt::format("{{{}}} is missing: {}", printable(placeholder), *problem);
    if (fresh == value) continue;
    mask_.add(fresh);
    value = std::move(fresh);
  }
  return std::nullopt;
}

}  // namespace atmost
