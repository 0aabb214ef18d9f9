// A number that every descendant of a job inherits, and that any process can read.
//
// It is kept as the soft RLIMIT_LOCKS, which Linux has not enforced since 2.4. Unlike a variable, a
// descriptor, a group or a parent, a limit survives `env -i`, setsid and daemonising; it costs one
// system call, and needs no privilege. The hard limit is left alone, so that sudo and su still
// work. Where a job itself runs atmost, the outer job's mark moves to RLIMIT_RSS, which is as idle.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>

#include "common/os/process_group.h"

namespace atmost {

// Call it before the two below are used between vfork and exec.
void prepare_marks();

// Even, and different in each boot.
uint64_t mark_of(const ProcessGroup& group);
void take_mark(uint64_t mark);

// Its own job's and the outer one's. Where it has none, numbers that are no job's mark.
std::array<uint64_t, 2> marks_on(pid_t pid);

}  // namespace atmost
