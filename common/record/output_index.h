// Reads what many jobs printed. Frames lie in no order across a batch's output files, so this
// passes over them once and keeps each one's place, in 24 bytes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/os/file.h"
#include "common/range_set.h"
#include "common/record/state_dir.h"

namespace atmost {

class OutputIndex {
 public:
  // Knows only the jobs `ids`, and only the attempts that have printed something by now.
  OutputIndex(const BatchDir& dir, const RangeSet& ids);

  // All that is kept of the attempt's output, as OutputReader gives it. Empty if there is none.
  std::string read(uint64_t id, uint32_t attempt);

 private:
  struct Place {
    uint64_t id = 0;
    uint32_t attempt = 0;
    uint32_t file = 0;
    uint64_t offset = 0;

    auto operator<=>(const Place&) const = default;
  };

  // Neighbours in the input are mostly neighbours in one of a few files.
  struct Window {
    std::optional<File> file;
    uint32_t number = 0;
    uint64_t offset = 0;
    std::string bytes;

    // Fewer than `size` only at the end of the file.
    std::string_view at(uint64_t start, size_t size);
  };

  void append_frame(const Place& place, std::string& output);

  std::vector<std::string> paths_;
  std::vector<Place> places_;  // sorted
  std::vector<Window> windows_{64};
};

}  // namespace atmost
