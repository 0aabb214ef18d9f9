// Finds new keys that are old ones as a spreadsheet would rewrite them: 00123 and 123, another
// letter case, 1E+15 for a long number, another spelling of one date.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace atmost {

class Lookalikes {
 public:
  // Remembers a started key that the new input lacks.
  void add_vanished(std::string_view key);

  // A remembered key that `new_key` looks like.
  std::optional<std::string> find(std::string_view new_key) const;
};

}  // namespace atmost
