#include "daemon/batch/stall_notice.h"

#include "common/text.h"

namespace atmost {

std::string StallNotice::about(const BatchView& view,
                               const std::function<bool(pid_t)>& is_foreign) {
  if (std::exchange(counts_, view.counts) != view.counts) {
    timer_.end();
    return "";
  }
  if (view.record.sharing) {
    const std::string& why = view.record.sharing->warning;
    return std::exchange(warning_, why) != why ? why : "";
  }
  pid_t suspended = 0;
  pid_t foreign = 0;
  bool own_work = false;
  for (const JournalSummary& journal : view.journals) {
    const pid_t pid = journal.header.pid;
    if (!journal.alive) continue;
    if (is_suspended(pid)) {
      suspended = pid;
    } else if (journal.running && is_foreign && is_foreign(pid)) {
      foreign = pid;
    } else {
      own_work |= journal.running.has_value();
    }
  }
  const pid_t awaited = own_work ? 0 : suspended != 0 ? suspended : foreign;
  if (std::exchange(awaited_, awaited) != awaited) timer_.end();
  if (awaited == 0 || !timer_.time_to_tell() || std::exchange(named_, awaited) == awaited)
    return "";
  return fmt::format("waiting for a worker of {}: {}", printable(view.record.name),
                     process_text(awaited));
}

}  // namespace atmost
