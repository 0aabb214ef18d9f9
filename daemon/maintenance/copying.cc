#include "daemon/maintenance/copying.h"

#include <algorithm>

#include "common/clock.h"

namespace atmost {

uint64_t copy_bytes(const File& from, Range part, File& to, uint64_t offset) {
  constexpr uint64_t kBlockBytes = 1 << 20;
  uint64_t copied = 0;
  while (copied < part.size()) {
    const std::string block =
        from.read(part.begin + copied, std::min(part.size() - copied, kBlockBytes));
    if (block.empty()) break;
    to.write(offset + copied, block);
    copied += block.size();
  }
  return copied;
}

void copy_file(const File& from, const std::string& path) {
  File to = File::open(path, O_WRONLY | O_CREAT | O_TRUNC);
  copy_bytes(from, {0, from.size()}, to, 0);
  to.sync();
}

void copy_attempts(Catalog& from, Catalog& to, BatchRecord& record) {
  const auto unknown = [&](const Attempt& attempt) {
    const Outcome& outcome = attempt.outcome;
    if (outcome.ids.begin >= record.ledger.size()) return true;
    const Status status = record.ledger.at(outcome.ids.begin);
    return outcome.attempt > status.attempt - (status.unstarted() ? 1 : 0);
  };
  const auto order = [](const Outcome& outcome) {
    return std::tuple(outcome.attempt, outcome.ids.begin, outcome.verdict.state);
  };
  for (std::optional<Attempt> last;;) {
    std::vector<Attempt> page = from.attempts_after(record.name, last);
    // A damaged table can be out of order, and would give the same page for ever.
    if (page.empty() || (last && order(page.back().outcome) <= order(last->outcome))) return;
    last = page.back();
    std::erase_if(page, unknown);
    to.save(record, page, {});
  }
}

void fold_all(BatchView& view) {
  for (const JournalSummary& journal : view.journals) {
    uint32_t& folded = view.record.folded[journal.id.seat];
    folded = std::max(folded, journal.id.serial);
  }
}

void reset_slots(Seats& seats, const std::map<uint32_t, uint32_t>& folded) {
  if (!folded.empty()) seats.grow_to(folded.rbegin()->first + 1);
  for (uint32_t seat = 0; seat < seats.count(); ++seat) {
    const auto found = folded.find(seat);
    const uint32_t serial = found != folded.end() ? found->second : 0;
    // A seat that was never used stays zeros, which is how has_seated_workers() knows.
    if (serial != 0 || seats.slot(seat).serial() != 0) seats.slot(seat).open_journal(serial);
  }
  seats.file().sync();
}

void mark_keys_lost(const BatchDir& dir) { leave_mark(dir, keys_lost_mark(dir)); }

}  // namespace atmost
