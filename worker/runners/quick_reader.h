// Waits for a quick handler's answer in one blocking read, where poll and read would be two calls.
//
// What poll watched besides comes by signal. A timer breaks off a read that lasts, so that the
// caller can go on with a JobWatch, and a write to standard error raises SIGIO. That happens within
// the write, so whatever was logged before an answer is known of once the answer has been read.
#pragma once

#include <cstdint>
#include <span>

#include "common/os/file.h"

namespace atmost {

// For the one thread of a process that runs jobs.
class QuickReader {
 public:
  // The read ends of the handler's two pipes, which must outlive this.
  QuickReader(const Fd& answers, const Fd& errors)
      : answers_(answers.get()), errors_(errors.get()) {}

  // How many bytes it has read. None if the handler has lately been slow or has logged.
  size_t read(std::span<char> buffer);
  bool in_use() const { return in_use_; }
  // After a read: whether standard error has something.
  bool has_logged();

 private:
  bool begin();
  void rest();

  int answers_;
  int errors_;
  Fd blocking_;  // the pipe of answers, opened again
  unsigned jobs_to_wait_ = kCalmJobs;
  bool in_use_ = false;
  uint32_t writes_seen_ = 0;

  static constexpr unsigned kCalmJobs = 32;
};

}  // namespace atmost
