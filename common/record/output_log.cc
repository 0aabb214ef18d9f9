#include "common/record/output_log.h"

#include <algorithm>
#include <cstring>

#include "common/error.h"
#include "common/log.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

constexpr size_t kOutputBlockBytes = 64 << 10;

}  // namespace

std::optional<OutputFrame> parse_output_frame(std::string_view bytes, const File& file) {
  OutputFrame frame;
  if (bytes.size() < sizeof frame) return std::nullopt;
  std::memcpy(&frame, bytes.data(), sizeof frame);
  if (frame.sum != frame.computed_sum()) return std::nullopt;
  if (frame.version > OutputFrame::kVersion) {
    fail_newer(file.path(), frame.version, OutputFrame::kVersion);
  }
  return frame;
}

void visit_output_frames(const File& file,
                         const std::function<bool(const OutputFrame&, uint64_t)>& visitor) {
  std::string block;
  uint64_t block_offset = 0;
  for (uint64_t offset = 0;;) {
    if (offset + sizeof(OutputFrame) > block_offset + block.size()) {
      block = file.read(block_offset = offset, kOutputBlockBytes);
    }
    const auto frame =
        parse_output_frame(std::string_view(block).substr(offset - block_offset), file);
    if (!frame || !visitor(*frame, offset)) return;
    offset += sizeof(OutputFrame) + frame->kept_bytes();
  }
}

std::optional<OutputFrame> output_frame_at(const File& file, uint64_t offset) {
  return parse_output_frame(file.read(offset, sizeof(OutputFrame)), file);
}

std::pair<uint64_t, uint64_t> OutputFrame::place_of(uint64_t at) const {
  if (at < head_bytes()) return {at, head_bytes() - at};
  const uint64_t place = head_bytes() + (at - head_bytes()) % (limit / 2);
  return {place, limit - place};
}

uint64_t OutputFrame::computed_sum() const {
  return checksum(bytes_of(*this).substr(0, offsetof(OutputFrame, sum)));
}

void OutputWriter::append(JournalId journal, uint64_t id, uint32_t attempt,
                          std::string_view bytes) {
  if (bytes.empty() || limit_ == 0) return;
  if (frame_.id != id || frame_.attempt != attempt) {
    if (frame_.printed > 0) frame_offset_ += sizeof frame_ + frame_.kept_bytes();
    frame_ = {.attempt = attempt, .id = id, .limit = limit_};
    failed_ = false;
  }
  if (failed_) return;
  const OutputFrame before = frame_;
  try {
    if (!file_) file_.emplace(dir_.output(journal));
    write(bytes);
  } catch (const Error& error) {
    frame_ = before;
    failed_ = true;
    if (!std::exchange(warned_, true)) log::warn("some output is lost: {}", error.what());
  }
}

void OutputWriter::retract(uint64_t id, uint32_t attempt) {
  if (frame_.id != id || frame_.attempt != attempt || frame_.printed == 0) return;
  frame_.attempt = 0;
  frame_.sum = frame_.computed_sum();
  try {
    file_->write(frame_offset_, bytes_of(frame_));
  } catch (const Error& error) {
    log::warn("a job's log may show output of a start that failed: {}", error.what());
  }
}

void OutputWriter::write(std::string_view bytes) {
  if (frame_.printed == 0 && bytes.size() <= frame_.head_bytes()) {
    frame_.printed = bytes.size();
    frame_.sum = frame_.computed_sum();
    file_->append_frame(frame_offset_, bytes_of(frame_), bytes);
    return;
  }
  while (!bytes.empty() && (frame_.printed < frame_.head_bytes() || limit_ > 1)) {
    const auto [place, room] = frame_.place_of(frame_.printed);
    const std::string_view piece = bytes.substr(0, room);
    file_->write(frame_offset_ + sizeof frame_ + place, piece);
    frame_.printed += piece.size();
    bytes.remove_prefix(piece.size());
  }
  frame_.printed += bytes.size();
  frame_.sum = frame_.computed_sum();
  file_->write(frame_offset_, bytes_of(frame_));
}

std::optional<OutputReader> OutputReader::find(const BatchDir& dir, uint64_t id, uint32_t attempt) {
  for (const std::string& name : list_folder(dir.output_folder())) {
    std::optional<File> file = File::open_if_present(dir.output_folder() + "/" + name, O_RDONLY);
    if (!file) continue;
    std::optional<uint64_t> offset;
    visit_output_frames(*file, [&](const OutputFrame& frame, uint64_t at) {
      if (frame.id == id && frame.attempt == attempt) offset = at;
      return !offset;
    });
    if (offset) return OutputReader(std::move(*file), *offset);
  }
  return std::nullopt;
}

std::string OutputReader::read_more() {
  const auto frame = output_frame_at(file_, frame_offset_);
  if (!frame || returned_ >= frame->printed) return "";
  const uint64_t oldest_in_ring = frame->printed - std::min(frame->printed, frame->limit / 2);
  if (returned_ >= frame->head_bytes() && returned_ < oldest_in_ring) {
    const uint64_t skipped = oldest_in_ring - std::exchange(returned_, oldest_in_ring);
    return fmt::format("\n[atmost: {} bytes left out; see max_output]\n", skipped);
  }
  const auto [place, room] = frame->place_of(returned_);
  std::string bytes = file_.read(frame_offset_ + sizeof(OutputFrame) + place,
                                 std::min({room, frame->printed - returned_, kOutputBlockBytes}));
  returned_ += bytes.size();
  return bytes;
}

}  // namespace atmost
