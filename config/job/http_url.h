// The template of a URL. The job file alone says where a request goes: a value can stand only in
// the path or the query, and cannot lead out of its place in the path.
#pragma once

#include <optional>
#include <string>

#include "config/job/http_text.h"

namespace atmost {

struct HttpUrl {
  // Refuses what is no http:// or https:// address, in a message that starts with `where`.
  static HttpUrl parse(const std::string& written, const std::string& where);

  bool is_encrypted() const { return origin.starts_with("https:"); }
  bool is_loopback() const;
  // For a row whose values would make another path of it.
  std::optional<std::string> path_problem(const HttpValues& values) const;

  std::string origin;  // scheme, host and port, in lower case
  std::string host;
  HttpText text;
};

}  // namespace atmost
