// What a batch remembers of backups and copies. `verify --nothing-ran-since` is the operator's word
// about the last copy, so each doubt has to know whether that copy raised it, or an earlier one.
#pragma once

#include <cstdint>
#include <string>

#include "daemon/catalog/ledger.h"

namespace atmost {

// Which copy's original may have run keys that the batch lacks. The numbers are stored.
enum class UnknownKeys : uint8_t { kNone, kLastCopy, kEarlierCopy };

struct CopyRecord {
  // Where the record was last saved: Disk::identity of the folder of all batches. 0 in a backup.
  uint64_t place = 0;
  // Since that save the directory was copied, used for other batches, and copied once more.
  bool copied_again = false;
  UnknownKeys unknown_keys = UnknownKeys::kNone;
  RangeSet earlier_doubts;  // jobs that were in doubt for being in a copy before the last one

  void write(std::string& out) const {
    put_number(out, place);
    put_number(out, copied_again ? 1 : 0);
    put_number(out, static_cast<uint64_t>(unknown_keys));
    put_ranges(out, earlier_doubts);
  }

  static CopyRecord read(ByteReader& in) {
    return {in.number(), in.number() != 0, static_cast<UnknownKeys>(in.number()), read_ranges(in)};
  }
};

}  // namespace atmost
