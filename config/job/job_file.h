// Reads a job file. Whatever is wrong with it is refused with file, line and remedy.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/job/input_options.h"
#include "config/job/job_spec.h"
#include "config/job/setting_lines.h"

namespace atmost {

// A [[job]] table, with {key} filled in and braces undoubled. It has `argv` or `script`.
struct InlineJob {
  uint32_t line = 0;
  std::string key;
  std::vector<std::string> argv;
  std::string script;
};

struct JobFile {
  std::string path;  // as the user gave it
  JobSpec spec;
  std::string input_path;         // `input`, resolved against the job file's folder; or "-"; or ""
  std::optional<uint64_t> count;  // `count`
  InputOptions input_options;
  std::vector<InlineJob> inline_jobs;
  SettingLines lines;
};

JobFile load_job_file(const std::string& path);

// The same, for a file whose bytes were already read from `path`.
JobFile parse_job_file(std::string_view bytes, const std::string& path);

bool is_job_setting(std::string_view name);

}  // namespace atmost
