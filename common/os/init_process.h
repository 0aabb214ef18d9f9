// In a container a program may be PID 1, which inherits every orphan and which the kernel shields
// from signals that it does not handle.
#pragma once

namespace atmost {

// In PID 1 it returns in a child, while the parent reaps, passes signals on, and exits as the child
// does. Call it before any thread or child is started, but after blanking any password in the
// arguments or the environment, which /proc/1 goes on showing.
void stand_in_for_init();

}  // namespace atmost
