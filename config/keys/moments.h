// Values that are a date, a time or both, from end to end. A spreadsheet reads much as a date that
// is none, adds the parts that it misses, and writes back only those that its format shows.
#pragma once

#include <string_view>

#include "config/keys/spelling.h"

namespace atmost {

// Adds nothing unless `folded`, from fold_appearance, could be taken for one.
void add_moment_spellings(std::string_view folded, Spellings& out);

}  // namespace atmost
