// Counts the starts of jobs outside the product, without slowing them: job n adds one to byte n - 1
// of a mapped file, which the test has made long enough. A count outlives a SIGKILL of its writer.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

namespace atmost {

class Tally {
 public:
  // The mapping lasts as long as the process.
  explicit Tally(const char* path) {
    const int fd = ::open(path, O_RDWR | O_CLOEXEC);
    size_ = ::lseek(fd, 0, SEEK_END);
    void* memory = ::mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED) {
      std::perror(path);
      std::abort();
    }
    ::close(fd);
    counts_ = static_cast<uint8_t*>(memory);
  }

  // Atomic, or two starts of one job at the same moment could count as one.
  void count(uint64_t n) const {
    if (n == 0 || n > size_) std::abort();
    std::atomic_ref(counts_[n - 1]).fetch_add(1, std::memory_order_relaxed);
  }

 private:
  uint8_t* counts_ = nullptr;
  uint64_t size_ = 0;
};

}  // namespace atmost
