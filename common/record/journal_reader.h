// Reads a journal, and tells the torn tail of an ordinary crash from damage.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "common/os/file.h"
#include "common/record/journal_format.h"
#include "common/record/outcome.h"
#include "common/record/state_dir.h"

namespace atmost {

// Job ids, by attempt.
using Attempts = std::map<uint32_t, RangeSet>;

struct JournalContents {
  std::optional<JournalHeader> header;  // empty if it fails its checks
  uint32_t records = 0;                 // sound ones, up to the first that is not
  std::vector<Outcome> outcomes;        // from those
  Attempts reserved;                    // with neither an outcome nor a release
  bool ended = false;

  // Signs that no crash explains: the size is wrong, or a record is neither sound, blank nor torn.
  bool cut = false;
  bool garbled = false;
  // The most records that any sound record, even one behind a gap, says were synced.
  uint32_t proven_synced = 0;
};

JournalContents read_journal(const File& file, const BatchDir& dir, JournalId id);

// Whether there is such a file, with anything in the place of its first record.
bool has_records(const std::string& path);

}  // namespace atmost
