#include "common/record/output_file.h"

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <tuple>

#include "common/error.h"

namespace atmost {
namespace {

constexpr uint64_t kFramesBeforeMapping = 1000;
constexpr uint64_t kLargestMappedFrame = 2048;
constexpr uint64_t kZeroedAhead = 256 << 10;

// Elsewhere, a store to a written page may need new space, and a full disk would be SIGBUS.
bool overwrites_in_place(const File& file) {
  struct statfs system {};
  return ::fstatfs(file.fd(), &system) == 0 &&
         (system.f_type == EXT4_SUPER_MAGIC || system.f_type == XFS_SUPER_MAGIC);
}

}  // namespace

OutputFile::OutputFile(const std::string& path)
    : file_(File::open(path, O_RDWR | O_CREAT | O_TRUNC)), may_map_(overwrites_in_place(file_)) {}

OutputFile::~OutputFile() {
  // Readers stop at zeros, so they do no harm where they stay.
  if (zeroed_ > end_) std::ignore = ::ftruncate(file_.fd(), static_cast<off_t>(end_));
}

void OutputFile::write(uint64_t offset, std::string_view bytes) {
  file_.write(offset, bytes);
  end_ = std::max(end_, offset + bytes.size());
}

void OutputFile::append_frame(uint64_t offset, std::string_view header, std::string_view body) {
  const uint64_t end = offset + header.size() + body.size();
  if (++frames_ < kFramesBeforeMapping || body.size() > kLargestMappedFrame || !map_to(end)) {
    return write(offset, std::string(header).append(body));
  }
  char* place = &mapping_->as<char>() + offset;
  std::memcpy(place + header.size(), body.data(), body.size());
  std::atomic_thread_fence(std::memory_order_release);
  std::memcpy(place, header.data(), header.size());
  end_ = std::max(end_, end);
}

bool OutputFile::map_to(uint64_t end) {
  if (!may_map_ || end <= zeroed_) return may_map_;
  try {
    const uint64_t from = std::max(end_, zeroed_);
    const uint64_t to = (std::max(from, end) / kZeroedAhead + 1) * kZeroedAhead;
    file_.write_zeros(from, to - from);
    zeroed_ = to;
    // A fresh mapping each time, so that the pages behind do not count as the worker's memory.
    mapping_.reset();
    mapping_.emplace(file_, to, true);
  } catch (const Error&) {
    may_map_ = false;
  }
  return may_map_;
}

}  // namespace atmost
