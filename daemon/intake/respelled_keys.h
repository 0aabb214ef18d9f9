// Looks among a batch's jobs for those that an input's new keys are another spelling of.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "config/keys/lookalikes.h"
#include "daemon/intake/merge.h"

namespace atmost {

class RespelledKeys {
 public:
  struct Pair {
    uint64_t line = 0;  // of the new key
    std::string new_key;
    std::string old_key;
  };

  // Both tables of `merge` must have rows to look at.
  explicit RespelledKeys(const Merge& merge) : merge_(merge) {}

  // The first of the jobs `ids` that looks like a new key.
  std::optional<Pair> first_among(const RangeSet& ids);
  // Good enough for a warning, so that one row added to a million stays cheap: among many jobs, it
  // looks only at keys with the same letters and digits as a new one, zeros apart.
  std::optional<Pair> glance_among(const RangeSet& ids);

 private:
  std::optional<Pair> search(const RangeSet& ids,
                             const std::function<bool(std::string_view)>& worth_a_look);
  const Lookalikes& new_keys(bool whole);

  const Merge& merge_;
  // The new keys are the ones to hold in memory, since the old ones pile up month after month.
  std::optional<Lookalikes> by_column_;
  std::optional<Lookalikes> whole_;
};

}  // namespace atmost
