// A job's identity: how a row becomes a key, and when two names or keys are really one.
#pragma once

#include <string>
#include <string_view>

namespace atmost {

// Trimmed, and in Unicode NFC.
std::string normalize_key(std::string_view text);

// Equal for two spellings of one column name: letter case and stray spaces do not count.
std::string fold_column(std::string_view name);

}  // namespace atmost
