// Values that a spreadsheet takes for a number or a truth value, although they are not written as
// a plain one: 50%, (5), $5, 1 1/2, =2+3, WAHR.
#pragma once

#include <string_view>

#include "config/keys/spelling.h"

namespace atmost {

// Adds what it may write for `folded`, which comes from fold_appearance.
void add_quantity_spellings(std::string_view folded, Spellings& out);

}  // namespace atmost
