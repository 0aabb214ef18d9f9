// A job file's rows, streamed, whatever the format: each checked, as UTF-8, and with its key.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "config/input/input_row.h"
#include "config/job/job_file.h"

namespace atmost {

class RowSource {
 public:
  virtual ~RowSource() = default;

  // Known on opening. JSON Lines may add columns later on; no format removes or reorders one.
  virtual const std::vector<std::string>& columns() const = 0;

  // False at the end. Refuses a broken row. Duplicate keys are the caller's to find.
  virtual bool next(InputRow& row) = 0;

  // What to call the input in a message: the file that `line` counts in.
  virtual std::string origin() const = 0;

  // What was detected that the user should hear of, one sentence each. Complete at the end.
  virtual std::vector<std::string> notes() const = 0;

  // After the end: whether the last row lacked a line end, as a half-written one would.
  virtual bool ended_mid_line() const = 0;
};

// Also checks the job file against the columns, and that its programs exist. With `count` the
// checks are all that most callers want: such rows need no reading.
std::unique_ptr<RowSource> open_rows(const JobFile& file);

// The same for a job that is yet to be written, and so uses no column but those of its `key`.
std::unique_ptr<RowSource> open_rows_to_survey(const JobFile& file);

}  // namespace atmost
