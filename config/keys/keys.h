// A job's identity: how a row becomes a key, and when two names or keys are really one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace atmost {

// Trimmed, and in Unicode NFC.
std::string normalize_key(std::string_view text);

// Equal for two spellings of one column name: letter case and stray spaces do not count.
std::string fold_column(std::string_view name);

// Whether two `key` templates give the same keys, however they spell their columns.
bool same_key_template(std::string_view a, std::string_view b);

// The key of row `n` (from 1) of a `count`, and back. No two rows share a key: a job file whose
// `key` lacks {n} is refused.
std::string counted_key(std::string_view key_template, uint64_t n);
std::optional<uint64_t> counted_row(std::string_view key_template, std::string_view key);

}  // namespace atmost
