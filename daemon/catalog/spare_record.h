// Which jobs of a batch have a second row. daemon/batch/spare_rows.h says why, and keeps this.
#pragma once

#include <cstdint>
#include <string>

#include "daemon/catalog/ledger.h"

namespace atmost {

struct SpareRecord {
  uint64_t serial = 0;  // names the file
  RangeSet ids;         // the file's other rows are stale
  // Of `ids`: those whose newest row is in the batch's rows file, and those whose should be.
  RangeSet newest_in_use;
  RangeSet newest_wanted;
  std::string bytes;  // the file itself, if hosts share the batch: they have no folder in common

  bool in_place() const { return newest_in_use == newest_wanted; }

  void forget(Range range) {
    for (RangeSet* set : {&ids, &newest_in_use, &newest_wanted}) set->erase(range);
  }

  void write(std::string& out) const {
    put_number(out, serial);
    for (const RangeSet* set : {&ids, &newest_in_use, &newest_wanted}) put_ranges(out, *set);
    put_text(out, bytes);
  }

  static SpareRecord read(ByteReader& in) {
    return {in.number(), read_ranges(in), read_ranges(in), read_ranges(in), std::string(in.text())};
  }
};

}  // namespace atmost
