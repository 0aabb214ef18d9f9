// Zeroed anonymous memory that forked children share, and whose untouched pages cost nothing.
#pragma once

#include <sys/mman.h>

#include <cstddef>

#include "common/error.h"

namespace atmost {

class TestMapping {
 public:
  explicit TestMapping(size_t bytes, int protection = PROT_READ | PROT_WRITE)
      : bytes_(bytes),
        data_(mmap(nullptr, bytes, protection, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)) {
    if (data_ == MAP_FAILED) fail_errno("map", "anonymous memory");
  }
  TestMapping(const TestMapping&) = delete;
  TestMapping& operator=(const TestMapping&) = delete;
  ~TestMapping() { munmap(data_, bytes_); }

  template <class T = std::byte>
  T* data() const {
    return static_cast<T*>(data_);
  }
  size_t bytes() const { return bytes_; }

 private:
  size_t bytes_;
  void* data_;
};

}  // namespace atmost
