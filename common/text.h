// Users' text on its way to a terminal or a log, where it must stay text.
#pragma once

#include <string>
#include <string_view>

namespace atmost {

// `text` on one line, with control characters (C0, DEL, C1 and direction overrides) and bytes
// that are not UTF-8 as escapes.
std::string printable(std::string_view text);

// `text` as one word that a shell reads back unchanged, and that is safe to print.
std::string shell_word(std::string_view text);

}  // namespace atmost
