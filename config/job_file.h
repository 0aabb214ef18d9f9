// Reads a job file. Whatever is wrong with it is refused with file, line and remedy.
#pragma once

#include <cstdint>
#include <string>

#include "config/job_spec.h"

namespace atmost {

struct JobFile {
  std::string path;  // as the user gave it
  JobSpec spec;
  std::string input_path;         // `input`, resolved against the job file's folder; or "-"; or ""
  std::optional<uint64_t> count;  // `count`
};

JobFile load_job_file(const std::string& path);

}  // namespace atmost
