// Reads a job file's input once, to its end, into a nameless rows file. So a broken last row is
// refused before anything is stored, and the service gets rows that its client read with the
// client's own rights. In a staged file, a row's id is its line in the input.
#pragma once

#include <string>
#include <vector>

#include "common/os/file.h"
#include "config/job/job_file.h"

namespace atmost {

struct Staged {
  File file;
  std::string origin;  // RowSource::origin
  std::vector<std::string> notes;
  bool ended_mid_line = false;
};

Staged stage(const JobFile& job_file);

}  // namespace atmost
