// The names that spreadsheets give to months, in the languages that most of them are set to.
#pragma once

#include <optional>
#include <string_view>

namespace atmost {

// From 1, for a name or its first three letters or more, as fold_appearance leaves them.
std::optional<unsigned> month_named(std::string_view word);

}  // namespace atmost
