// What jobs print, kept as one file for each stay in a seat. docs/formats/output.md describes it.
//
// A file per job would cost an inode each, and more time than a handler's whole job. Instead each
// job that prints gets a frame at the end of the file: the head of its output, then a ring for the
// tail. Both are written as the output arrives, so a running or interrupted job can be read.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "common/os/file.h"
#include "common/record/output_file.h"
#include "common/record/state_dir.h"

namespace atmost {

struct OutputFrame {
  static constexpr uint32_t kVersion = 1;

  uint32_t version = kVersion;
  uint32_t attempt = 0;
  uint64_t id = 0;
  uint64_t limit = 0;    // max_output
  uint64_t printed = 0;  // bytes, kept or not
  uint64_t sum = 0;

  uint64_t head_bytes() const { return limit - limit / 2; }
  uint64_t kept_bytes() const { return std::min(printed, limit); }
  // Where, behind the frame, the output's byte `at` is kept, and how many follow it unbroken.
  std::pair<uint64_t, uint64_t> place_of(uint64_t at) const;
  uint64_t computed_sum() const;
};

// Empty at the end of the file, and where a crash or damage has left no sound frame.
std::optional<OutputFrame> output_frame_at(const File& file, uint64_t offset);

// The same, for the frame that `bytes` of `file` start with.
std::optional<OutputFrame> parse_output_frame(std::string_view bytes, const File& file);
// Calls `visitor` with each frame and its offset, until that returns false.
void visit_output_frames(const File& file,
                         const std::function<bool(const OutputFrame&, uint64_t)>& visitor);

// Output is never worth a job's outcome: a failure here is logged, and the job goes on.
class OutputWriter {
 public:
  OutputWriter(BatchDir dir, uint64_t limit) : dir_(std::move(dir)), limit_(limit) {}

  // `journal` names the file, if this is the first output.
  void append(JournalId journal, uint64_t id, uint32_t attempt, std::string_view bytes);

  // That attempt never began after all, so what was printed under its number is nobody's.
  void retract(uint64_t id, uint32_t attempt);

 private:
  void write(std::string_view bytes);

  BatchDir dir_;
  uint64_t limit_;
  std::optional<OutputFile> file_;
  uint64_t frame_offset_ = 0;
  OutputFrame frame_;
  bool failed_ = false;  // for this job
  bool warned_ = false;
};

// One attempt's output, which may still be growing.
class OutputReader {
 public:
  OutputReader(File file, uint64_t offset) : file_(std::move(file)), frame_offset_(offset) {}
  // Reads through the batch's output. For many jobs, see output_index.h.
  static std::optional<OutputReader> find(const BatchDir& dir, uint64_t id, uint32_t attempt);

  // The next piece not yet returned, or a note of what was left out there. Empty at the end.
  std::string read_more();

 private:
  File file_;
  uint64_t frame_offset_;
  uint64_t returned_ = 0;
};

}  // namespace atmost
