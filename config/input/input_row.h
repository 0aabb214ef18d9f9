// One row of an input, on its way from a reader to the batch.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace atmost {

// The views last until its source gives the next row.
struct InputRow {
  uint64_t line = 0;
  std::string_view key;
  std::vector<std::string_view> values;  // one for each of columns(), as it is now
};

}  // namespace atmost
