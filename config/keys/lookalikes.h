// Finds new keys that are old ones as a spreadsheet would rewrite them: 00123 and 123, another
// letter case, 1E+15 for a long number, another spelling of one date.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "config/keys/key_forms.h"

namespace atmost {

class Lookalikes {
 public:
  // Remembers a started key that the new input lacks.
  void add_vanished(std::string_view key);

  // A remembered key that `new_key` looks like.
  std::optional<std::string> find(std::string_view new_key) const;

 private:
  // The hash of what surrounds a long number, and the number.
  using Place = std::pair<uint64_t, long double>;
  struct Rounded {
    long double least;
    long double most;
    size_t key;
  };

  std::optional<size_t> find_long_number(uint64_t around, const LongNumber& number) const;

  std::vector<std::string> keys_;
  // Forms are kept as hashes: a collision can only raise a false alarm.
  std::unordered_map<uint64_t, size_t> by_form_;
  // A rounded number stands for a range, so these two are ordered.
  std::map<Place, size_t> long_numbers_;
  std::map<size_t, std::map<Place, Rounded>> rounded_by_kept_digits_;
};

}  // namespace atmost
