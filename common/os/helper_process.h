// A copy of this process that outlives it, to tidy up. Being forked and not started anew, it shares
// nearly all of its memory, and needs no program on disk.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

namespace atmost {

// All that a helper has of its parent's files, so that it holds no lock and keeps no disk busy.
struct Inheritance {
  std::vector<int> descriptors;
  const void* shared_memory = nullptr;
};

// Runs `body` in a child with a session of its own and every signal blocked. `ps` shows it as
// `name` and `purpose`. Returns its pid, or -1.
pid_t fork_helper(const char* name, const std::string& purpose, const Inheritance& kept,
                  const std::function<void()>& body);

}  // namespace atmost
