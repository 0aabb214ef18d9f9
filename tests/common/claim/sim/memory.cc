#include "tests/common/claim/sim/memory.h"

#include <cinttypes>
#include <cstdio>

namespace atmost::sim {
namespace {

using Kind = Cell::Kind;

bool is_log(Cell cell) { return cell.kind == Kind::kDone || cell.kind == Kind::kStarted; }
bool is_common(Cell cell) { return cell.kind == Kind::kFlag || cell.kind == Kind::kJoined; }

}  // namespace

Memory::Memory(const Shape& shape, bool buffered, Bug bug, bool trace)
    : levels_(shape.levels + 1),
      log_capacity_(shape.log_capacity),
      seat_words_(3 + levels_ + shape.logs * log_capacity_),
      buffered_(buffered),
      bug_(bug),
      trace_(trace),
      words_(levels_ + shape.seats * seat_words_),
      ports_(shape.seats) {}

uint64_t Memory::address(Cell cell) const {
  const uint64_t seat = levels_ + cell.seat * seat_words_;
  switch (cell.kind) {
    case Kind::kFlag:
      return cell.index;
    case Kind::kJoined:
      return seat;
    case Kind::kIntent:
      return seat + 1;
    case Kind::kRun:
      return seat + 2;
    case Kind::kNext:
      return seat + 3 + cell.index;
    default:
      require(cell.index < log_capacity_, "a log overflowed");
      return seat + 3 + levels_ + (cell.kind == Kind::kStarted ? log_capacity_ : 0) + cell.index;
  }
}

uint64_t Memory::load(uint32_t seat, Cell cell) {
  const uint64_t at = address(cell);
  uint64_t value = words_[at];
  for (const auto& [where, what] : ports_[seat].buffer) value = where == at ? what : value;
  if (bug_ != Bug::kNone) value = distort(seat, cell, value);
  const bool own = !is_common(cell) && cell.seat == seat;
  const bool settled = (is_log(cell) || is_common(cell)) && value != 0;
  require(own || !is_log(cell) || cell.index == 0 || words_[at - 1] != 0,
          "a read past the end of a log");
  ++accesses_;
  races_ += own || settled ? 0 : 1;
  last_touched_ = cell.kind;
  if (trace_) print(seat, "reads", cell, value);
  return value;
}

void Memory::store(uint32_t seat, Cell cell, uint64_t value) {
  require(is_common(cell) ? value == 1 : cell.seat == seat, "a register has two writers");
  const uint64_t at = address(cell);
  require(!is_log(cell) || words_[at] == 0, "a log entry was overwritten");
  Port& port = ports_[seat];
  if (buffered_) {
    port.buffer.emplace_back(at, value);
  } else {
    words_[at] = value;
  }
  if (bug_ != Bug::kNone) {
    port.last_store = cell.kind;
    port.last_value = value;
  }
  ++accesses_;
  ++races_;
  last_touched_ = cell.kind;
  if (trace_) print(seat, "writes", cell, value);
}

void Memory::fence(uint32_t seat) {
  Port& port = ports_[seat];
  const bool after_intent = port.last_store == Kind::kIntent;
  if (bug_ == Bug::kNoFenceAfterNext && port.last_store == Kind::kNext) return;
  if (bug_ == Bug::kNoFenceAfterIntent && after_intent && port.last_value != 0) return;
  if (bug_ == Bug::kNoFenceAfterFlag && after_intent && port.last_value == 0) return;
  flush(seat);
  if (bug_ == Bug::kDoneBeforeNext) port.earlier = words_;
}

uint64_t Memory::distort(uint32_t seat, Cell cell, uint64_t value) {
  Port& port = ports_[seat];
  const bool own = cell.seat == seat;
  const auto earlier = [&] {
    return own || port.earlier.empty() ? value : port.earlier[address(cell)];
  };
  switch (bug_) {
    case Bug::kDoneBeforeNext:
      return cell.kind == Kind::kDone ? earlier() : value;
    case Bug::kStartedBeforeIntent:
      if (cell.kind == Kind::kIntent && !port.reading_intents) port.earlier = words_;
      if (cell.kind != Kind::kJoined) port.reading_intents = cell.kind == Kind::kIntent;
      return cell.kind == Kind::kRun || cell.kind == Kind::kStarted ? earlier() : value;
    case Bug::kNoFlagCheck:
      return cell.kind == Kind::kFlag && port.last_store == Kind::kIntent && port.last_value != 0
                 ? 0
                 : value;
    case Bug::kNoRecoveryOfNext:
      return cell.kind == Kind::kNext && own ? 0 : value;
    case Bug::kJoinerUnseen:
      return cell.kind == Kind::kJoined ? 0 : value;
    default:
      return value;
  }
}

void Memory::flush_one(uint32_t seat) {
  auto& buffer = ports_[seat].buffer;
  words_[buffer.front().first] = buffer.front().second;
  buffer.erase(buffer.begin());
  if (trace_) std::printf("seat %u: its oldest store becomes visible\n", seat);
}

void Memory::flush(uint32_t seat) {
  while (pending(seat)) flush_one(seat);
}

void Memory::print(uint32_t seat, const char* verb, Cell cell, uint64_t value) const {
  constexpr const char* kNames[] = {"flag", "joined", "intent", "run", "next", "done", "started"};
  std::printf("seat %u: %s %s[%u][%" PRIu64 "] = %#" PRIx64 "\n", seat, verb,
              kNames[static_cast<int>(cell.kind)], cell.seat, cell.index, value);
}

}  // namespace atmost::sim
