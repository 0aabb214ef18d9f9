// The part of a job file that says where its jobs come from: `input` and its options, `count`, or
// [[job]] tables.
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

#include "config/job/job_file.h"
#include "config/job/setting.h"

namespace atmost {

// The one of `names` that `table` sets. Refuses none, and two.
const Setting& one_of(const Setting& table, std::initializer_list<std::string_view> names);

// `command` or `handler`, with advice for one written as a single string.
std::vector<std::string> read_argv(const Setting& setting);

// Records the lines of `table` and of its lists and tables.
SettingLines lines_of(const Setting& table);

// Needs file.spec.key and file.spec.env, and supplies the default key.
void read_job_source(const Setting& top, JobFile& file);

}  // namespace atmost
