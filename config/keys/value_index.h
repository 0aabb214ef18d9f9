// The values of one column of some keys, to be found by anything that looks like them.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "config/keys/value_forms.h"

namespace atmost {

// Texts are kept as hashes: a collision can only raise a false alarm.
class ValueIndex {
 public:
  using Id = uint64_t;

  Id add(std::string_view value);
  // After the last add, and before the first find.
  void seal();
  // Stops at some thousand, which it takes a number such as 1E+15 to reach.
  std::vector<Id> find(std::string_view value) const;

 private:
  struct Spelled {
    uint64_t hash;  // its last two bits are the fidelity
    Id id;
    auto operator<=>(const Spelled&) const = default;
  };
  struct Numbered {
    uint64_t around;  // the hash of what surrounds it
    Id id;
    long double value;
    bool operator<(const Numbered& other) const {
      return around != other.around ? around < other.around : value < other.value;
    }
  };
  struct Rounded : Numbered {
    long double least;
    long double most;
  };

  void find_long_number(uint64_t around, const LongNumber& number, std::vector<Id>& ids) const;

  std::vector<Spelled> spelled_;
  // A rounded number stands for a range, so these are looked up by their order.
  std::vector<Numbered> long_numbers_;
  std::map<size_t, std::vector<Rounded>> rounded_by_kept_digits_;
  std::vector<Id> recent_ =
      std::vector<Id>(4096);  // spares a column of few values most of the work
};

}  // namespace atmost
