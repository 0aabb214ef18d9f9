// An output file frame by frame (common/output_log.h), for those who look after the whole file and
// not one job's part of it.
#pragma once

#include <cstring>
#include <optional>

#include "common/error.h"
#include "common/output_log.h"

namespace atmost {

// Empty at the end of the file, and where a crash or damage has left no sound frame.
inline std::optional<OutputFrame> output_frame_at(const File& file, uint64_t offset) {
  OutputFrame frame;
  const std::string bytes = file.read(offset, sizeof frame);
  if (bytes.size() < sizeof frame) return std::nullopt;
  std::memcpy(&frame, bytes.data(), sizeof frame);
  if (frame.sum != frame.computed_sum()) return std::nullopt;
  if (frame.version > OutputFrame::kVersion) {
    fail_newer(file.path(), frame.version, OutputFrame::kVersion);
  }
  return frame;
}

}  // namespace atmost
