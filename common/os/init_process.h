// In a container a program may be PID 1, which inherits every orphan and which the kernel shields
// from signals that it does not handle.
#pragma once

namespace atmost {

// Call it first in main. In PID 1 it returns in a child, while the parent reaps, passes signals on,
// and exits as the child does.
void stand_in_for_init();

}  // namespace atmost
