// The values of {env:NAME} and {file:PATH}. They live in the memory of the process that sends the
// request, and nowhere else.
#pragma once

#include <optional>
#include <string>

#include "config/http/masking.h"
#include "config/job/http_text.h"

namespace atmost {

// A relative path is looked for among systemd's credentials, and then in `workdir`.
std::string locate_private_file(std::string_view written, const std::string& workdir);

class Secrets {
 public:
  explicit Secrets(std::string workdir);

  void want(const std::string& placeholder) { values_.try_emplace(placeholder); }

  // Reads each again, so that a token may be replaced during a run. Returns what is missing, with
  // the remedy.
  std::optional<std::string> refresh();

  const SecretValues& values() const { return values_; }
  SecretMask& mask() { return mask_; }

 private:
  std::string workdir_;
  SecretValues values_;
  SecretMask mask_;
};

}  // namespace atmost
