// A job that is given on the command line, with no job file. It becomes the same settings, and so
// passes the same checks.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/job_file.h"

namespace atmost {

// In the place of a job file's path.
inline constexpr const char* kCommandLineOrigin = "the command line";

struct OneLine {
  std::string name;
  std::optional<std::string> input;
  std::optional<std::string> key;
  std::vector<std::string> settings;  // each NAME=VALUE
  std::vector<std::string> command;
};

// The table that these NAME=VALUE make. A NAME with dots lies in tables. A VALUE is TOML if it can
// be, and otherwise text; a setting that takes only text gets even a number as it was typed.
Setting settings_of_words(const std::vector<std::string>& settings);

JobFile job_of_line(const OneLine& line);

// Whether the command gets none of a row's values, except through ATMOST_KEY.
bool takes_no_values(const JobSpec& spec);

}  // namespace atmost
