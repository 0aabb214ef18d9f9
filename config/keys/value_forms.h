// Everything by which one value of a key may be recognised after a spreadsheet, an editor or a
// wrong encoding has been at it.
#pragma once

#include <string_view>
#include <vector>

#include "config/keys/key_forms.h"
#include "config/keys/spelling.h"

namespace atmost {

struct ValueForms {
  Spellings spellings;
  std::vector<KeyForm> with_long_numbers;
};

ValueForms forms_of_value(std::string_view value);

}  // namespace atmost
