// The file under an OutputWriter. Where many jobs each print a little, a system call for each
// would cost more than the job. Its end is then zeroed ahead and mapped: a store to it survives a
// kill just as a write does.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/os/file.h"

namespace atmost {

class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  void write(uint64_t offset, std::string_view bytes);
  // At the end of the file. A reader that sees the header sees the body too.
  void append_frame(uint64_t offset, std::string_view header, std::string_view body);

 private:
  bool map_to(uint64_t end);

  File file_;
  uint64_t end_ = 0;     // of what has been written
  uint64_t zeroed_ = 0;  // the file's size, if it is beyond end_
  uint64_t frames_ = 0;
  bool may_map_;
  std::optional<Mapping> mapping_;
};

}  // namespace atmost
