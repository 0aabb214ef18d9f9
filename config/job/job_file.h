// Reads a job file. Whatever is wrong with it is refused with file, line and remedy.
#pragma once

#include <string>
#include <string_view>

#include "config/job/job_sources.h"
#include "config/job/job_spec.h"
#include "config/job/setting_lines.h"

namespace atmost {

struct JobFile : JobSource {
  std::string path;  // as the user gave it
  JobSpec spec;
  SettingLines lines;
};

JobFile load_job_file(const std::string& path);

// The same, for a file whose bytes were already read from `path`.
JobFile parse_job_file(std::string_view bytes, const std::string& path);

// The same, for settings that were already parsed. Paths count from the folder of `path`.
JobFile read_job_file(const Setting& top, const std::string& path);

}  // namespace atmost
