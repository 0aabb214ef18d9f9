// One sentinel for a crowd of siblings, where one for each would nearly double their cost.
// It is made before them, and learns of each one's death through a pidfd.
#pragma once

#include <cstddef>

#include "common/os/file.h"
#include "common/os/sentinel.h"

namespace atmost {

class CrowdSentinel {
 public:
  explicit CrowdSentinel(size_t members);

  // In each member, once: gives its Sentinel a post with this one. If that cannot be, or when this
  // one dies, a member starts a sentinel of its own.
  void enlist(size_t member);

 private:
  Sentinel::Post* posts_ = nullptr;  // mapped for the life of the process
  Fd roll_;                          // the write end of a pipe, on which members report
  Fd helper_;                        // a pidfd
};

}  // namespace atmost
