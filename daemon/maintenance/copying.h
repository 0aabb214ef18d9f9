// What backup, repair and prune share: each builds new files out of the old ones.
#pragma once

#include <map>
#include <string>

#include "common/os/file.h"
#include "daemon/batch/batch_view.h"

namespace atmost {

// Writes the bytes of `from` in `part`, as far as it has them, at `offset`. Returns how many.
uint64_t copy_bytes(const File& from, Range part, File& to, uint64_t offset);

// Syncs the copy, but not its folder.
void copy_file(const File& from, const std::string& path);

// Saves `record` in `to`, with those of its attempts in `from` that its ledger knows of.
void copy_attempts(Catalog& from, Catalog& to, BatchRecord& record);

// Counts every journal of the view as folded. None may be written to afterwards.
void fold_all(BatchView& view);

// Gives each seat a slot that agrees with `folded`, and nothing else, durably. A seat must go on
// from its last serial: an earlier one would count as folded, and would overwrite old output.
void reset_slots(Seats& seats, const std::map<uint32_t, uint32_t>& folded);

// Puts keys_lost_mark() in the folder, durably.
void mark_keys_lost(const BatchDir& dir);

}  // namespace atmost
