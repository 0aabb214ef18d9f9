#include "common/record/output_index.h"

#include <algorithm>

#include "common/record/output_log.h"

namespace atmost {

OutputIndex::OutputIndex(const BatchDir& dir, const RangeSet& ids) {
  for (const std::string& name : list_folder(dir.output_folder())) {
    const std::optional<File> file =
        File::open_if_present(dir.output_folder() + "/" + name, O_RDONLY);
    if (!file) continue;
    const auto number = static_cast<uint32_t>(paths_.size());
    paths_.push_back(file->path());
    visit_output_frames(*file, [&](const OutputFrame& frame, uint64_t offset) {
      if (ids.contains(frame.id)) places_.push_back({frame.id, frame.attempt, number, offset});
      return true;
    });
  }
  std::sort(places_.begin(), places_.end());
}

std::string OutputIndex::read(uint64_t id, uint32_t attempt) {
  std::string output;
  const auto place = std::lower_bound(places_.begin(), places_.end(), Place{id, attempt});
  if (place != places_.end() && place->id == id && place->attempt == attempt) {
    append_frame(*place, output);
  }
  return output;
}

std::string_view OutputIndex::Window::at(uint64_t start, size_t size) {
  constexpr size_t kLeastBytes = 8 << 10;
  if (start < offset || start + size > offset + bytes.size()) {
    bytes = file.value().read(offset = start, std::max(size, kLeastBytes));
  }
  return std::string_view(bytes).substr(start - offset, size);
}

void OutputIndex::append_frame(const Place& place, std::string& output) {
  Window& window = windows_[place.file % windows_.size()];
  if (!window.file || window.number != place.file) {
    window = {File::open_if_present(paths_[place.file], O_RDONLY), place.file};
  }
  if (!window.file) return;
  const auto frame = parse_output_frame(window.at(place.offset, sizeof(OutputFrame)), *window.file);
  // `prune` may have written the file anew since it was indexed.
  if (!frame || frame->id != place.id || frame->attempt != place.attempt) return;
  if (frame->printed <= frame->limit) {
    output += window.at(place.offset + sizeof(OutputFrame), frame->printed);
    return;
  }
  OutputReader reader(*std::exchange(window.file, std::nullopt), place.offset);
  for (std::string piece; !(piece = reader.read_more()).empty();) output += piece;
}

}  // namespace atmost
