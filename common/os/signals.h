// Turns signals into flags that a loop looks at. Handlers, unlike blocked or ignored signals, do
// not outlive exec, so every job starts with the defaults.
#pragma once

#include <atomic>
#include <cstdint>

namespace atmost::signals {

// SIGINT, SIGTERM or SIGHUP makes it one: start nothing more. A later SIGINT or SIGTERM adds one.
extern std::atomic<int> stops;
// SIGQUIT: end the running job too.
extern std::atomic<bool> aborted;

// A closing terminal and `timeout` each send several signals at once, and mean one. So for a moment
// after the first, none counts. True once that is over.
bool would_count_another();

inline bool stopping() { return stops.load(std::memory_order_relaxed) > 0; }

// Installs the handlers and unblocks every signal. A SIGHUP that was ignored, as under nohup,
// stays without effect. SIGPIPE becomes EPIPE.
void install();

// While it lives, the signals above and SIGCHLD add one to `word`: see Wakeup::word.
class WakeOnSignal {
 public:
  explicit WakeOnSignal(std::atomic<uint32_t>& word);
  WakeOnSignal(const WakeOnSignal&) = delete;
  ~WakeOnSignal();
};

// Makes SIGCHLD add to it too. Not for a process that runs jobs, where it would only cost time.
void watch_children();

}  // namespace atmost::signals
