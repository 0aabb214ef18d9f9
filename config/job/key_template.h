// What follows from the `key` setting alone, with no input at hand.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace atmost {

// Whether two `key` templates give the same keys, however they spell their columns.
bool same_key_template(std::string_view a, std::string_view b);

// The key of row `n` (from 1) of a `count`, and back. No two rows share a key: a job file whose
// `key` lacks {n} is refused.
std::string counted_key(std::string_view key_template, uint64_t n);
std::optional<uint64_t> counted_row(std::string_view key_template, std::string_view key);

}  // namespace atmost
