// Suggests the name that was meant, for a message about a name that does not exist.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace atmost {

// Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. Only the
// first 64 bytes of each count.
size_t edit_distance(std::string_view a, std::string_view b);

// The one of `names` that is closest to `wrong`, unless none is close.
std::optional<std::string> nearest_name(std::string_view wrong,
                                        const std::vector<std::string>& names);

// The end of such a message: "did you mean `x`?", or else a list of the valid names.
std::string suggest_name(std::string_view wrong, const std::vector<std::string>& names);

}  // namespace atmost
