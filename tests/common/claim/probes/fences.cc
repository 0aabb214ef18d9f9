// Gives each action that must fence a name of its own in the object file, for check.sh to
// disassemble, and instantiates the rest so that it can be searched for read-modify-writes.
#include "common/claim/dispatcher.h"
#include "common/claim/published.h"
#include "common/claim/shared_registers.h"

namespace atmost {

template class Dispatcher<SharedRegisters>;

extern "C" {

bool probe_hot_path(Dispatcher<SharedRegisters>& dispatcher) { return dispatcher.next_adjacent(); }

void probe_intend(Seat& seat, SharedRegisters& registers) { seat.intend(registers, 1); }

[[gnu::flatten]] void probe_kk(Kk& kk, SharedRegisters& registers, LogWriter& done) {
  kk.step(registers, done);
}

void probe_published(Published& published, SharedRegisters& registers) {
  published.step(registers);
}
}

}  // namespace atmost
