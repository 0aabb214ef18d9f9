// Many processes of one program for the price of one start. A copy of a running process needs no
// loading and linking, and shares most of its memory with the original.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

namespace atmost {

// Where the maker of siblings finds the pipe to its parent.
inline constexpr int kSiblingPipeFd = 3;

// Makes up to `count` copies of this process, which must have one thread, as children of its own
// parent. Returns 0 here and 1 to `count` in them, once each has told the parent its pid.
uint64_t make_siblings(uint64_t count);

// For the parent: their pids, from the other end of the pipe. It gives up on a maker that is
// stopped.
std::vector<pid_t> await_siblings(int pipe);

}  // namespace atmost
