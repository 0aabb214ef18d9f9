// The part of a job file that says where its jobs come from: `input` and its options, `count`, or
// [[job]] tables.
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

#include "config/job/input_options.h"
#include "config/job/job_spec.h"
#include "config/job/setting.h"
#include "config/job/setting_lines.h"

namespace atmost {

// A [[job]] table, with {key} filled in and braces undoubled. It has `argv` or `script`.
struct InlineJob {
  uint32_t line = 0;
  std::string key;
  std::vector<std::string> argv;
  std::string script;
};

struct JobSource {
  std::string input_path;         // `input`, resolved against the job file's folder; or "-"; or ""
  std::optional<uint64_t> count;  // `count`
  InputOptions input_options;
  std::vector<InlineJob> inline_jobs;
};

// The one of `names` that `table` sets. Refuses none, and two.
const Setting& one_of(const Setting& table, std::initializer_list<std::string_view> names);

// Records the lines of `table` and of its lists and tables.
SettingLines lines_of(const Setting& table);

// Needs spec.key and spec.env, and supplies the default key. `path` is the job file's.
JobSource read_job_source(const Setting& top, const std::string& path, JobSpec& spec);

}  // namespace atmost
