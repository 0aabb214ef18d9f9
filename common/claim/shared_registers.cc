#include "common/claim/shared_registers.h"

#include "common/error.h"

namespace atmost {

void SharedRegisters::prepare_append(Cell cell) const {
  ++cell.index;  // the zero that will end the log
  ATMOST_CHECK(cell.index < log_capacity_);
  if (cell.index % layout::kChunkWords == 0 && allocate_) {
    allocate_(offset(cell), layout::kChunkBytes);
  }
}

}  // namespace atmost
