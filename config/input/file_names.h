// A file's name is bytes, and values are UTF-8. A name that was converted on its way in names
// another file, or none.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace atmost {

// Why `value`, which was read as Windows-1252 by a guess, cannot be passed on. Where the input is a
// plain list, looking like a file's name is enough; otherwise the file must be in `workdir`.
std::optional<std::string> converted_name_problem(std::string_view value, bool in_plain_list,
                                                  const std::string& workdir);

}  // namespace atmost
