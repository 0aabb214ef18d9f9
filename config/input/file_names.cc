#include "config/input/file_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "config/text/encoder.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool looks_like_file_name(std::string_view value) {
  if (value.starts_with('/') || value.starts_with("./") || value.starts_with("../")) return true;
  const size_t dot = value.rfind('.');
  if (dot == value.npos || value.find('@') != value.npos || value.find("://") != value.npos) {
    return false;
  }
  // Two letters, or one of these, rather end the name of a host.
  const std::string_view ending = value.substr(dot + 1);
  const auto plain = [](char c) { return (c >= 'a' && c <= 'z') || is_digit(c); };
  return ending.size() >= 3 && ending.size() <= 4 && is_letter(ending[0]) &&
         std::all_of(ending.begin(), ending.end(), plain) && ending != "com" && ending != "org" &&
         ending != "net" && ending != "info";
}

}  // namespace

std::optional<std::string> converted_name_problem(std::string_view value, bool in_plain_list,
                                                  const std::string& workdir) {
  if (ascii_prefix(value) == value.size()) return std::nullopt;
  if (!in_plain_list && value.find_first_of("./") == value.npos) return std::nullopt;
  const auto is_there = [&](std::string_view name) {
    std::error_code ignored;
    return std::filesystem::exists(std::filesystem::path(workdir) / name, ignored);
  };
  thread_local Encoder encoder("WINDOWS-1252");
  const std::optional<std::string> bytes = encoder.encode(value);
  if (!(bytes && is_there(*bytes)) &&
      !(in_plain_list && looks_like_file_name(value) && !is_there(value))) {
    return std::nullopt;
  }
  return fmt::format(
      "`{}` looks like the name of a file, but is not in UTF-8, and converted it would not be "
      "found; rename the file, as with convmv, or if the job wants UTF-8, set "
      "encoding = \"windows-1252\"",
      excerpt(value));
}

}  // namespace atmost
