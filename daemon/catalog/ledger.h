// The state of every job of a batch, by id, as runs of equal states. A billion jobs that went well
// are one run, so `status` and recovery cost what went wrong and not what was submitted.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "common/range_set.h"
#include "common/record/bytes.h"
#include "common/record/outcome.h"

namespace atmost {

struct Status {
  State state = State::kPending;
  Reason reason = Reason::kNone;
  uint32_t attempt = 1;  // the last one, or for a pending or cancelled job the one to come

  bool unstarted() const { return state == State::kPending || state == State::kCancelled; }
  bool ever_started() const { return attempt > 1 || !unstarted(); }
  auto operator<=>(const Status&) const = default;
};

struct Counts {
  std::array<uint64_t, kStateNames.size()> by_state{};

  uint64_t& operator[](State state) { return by_state[static_cast<size_t>(state)]; }
  uint64_t operator[](State state) const { return by_state[static_cast<size_t>(state)]; }
  uint64_t total() const;
  uint64_t unfinished() const { return (*this)[State::kPending] + (*this)[State::kRunning]; }
  uint64_t failures() const { return (*this)[State::kFailed] + (*this)[State::kInDoubt]; }
  bool operator==(const Counts&) const = default;
};

class Ledger {
 public:
  uint64_t size() const { return runs_.empty() ? 0 : runs_.back().end; }
  RangeSet all() const { return RangeSet({0, size()}); }
  // New jobs are pending.
  void grow_to(uint64_t size);

  Status at(uint64_t id) const;
  // These pass over ids beyond the end, and take time in proportion to the runs.
  void visit(const RangeSet& ids, const std::function<void(Range, Status)>& visitor) const;
  void update(const RangeSet& ids, const std::function<Status(Status)>& change);
  RangeSet select(const RangeSet& ids, const std::function<bool(Status)>& wanted) const;
  RangeSet in_state(State state) const;
  Counts counts(const RangeSet& ids) const;

  void write(std::string& out) const;
  static Ledger read(ByteReader& in);

  bool operator==(const Ledger&) const = default;

 private:
  struct Run {
    uint64_t end = 0;
    Status status;

    bool operator==(const Run&) const = default;
  };

  void append(uint64_t end, Status status);
  std::vector<Run>::const_iterator run_with(uint64_t id) const;

  std::vector<Run> runs_;
};

// What a job's status becomes on a journal's word that one attempt ended as `news`. Journals are
// replayed in no order and more than once, which this must not show. `max_attempts` is 1 unless
// the batch is at-least-once.
Status settle(Status status, Status news, uint32_t max_attempts);

void put_ranges(std::string& out, const RangeSet& set);
RangeSet read_ranges(ByteReader& in);

}  // namespace atmost
