#include "config/keys/keys.h"

#include <algorithm>

#include "config/text/unicode.h"

namespace atmost {

std::string normalize_key(std::string_view text) {
  std::string key(trim(text));
  compose(key);
  return key;
}

std::string fold_column(std::string_view name) {
  const std::string folded = fold_case(trim(name));
  std::string out;
  for (std::string_view rest = folded; !rest.empty();) {
    const std::string_view character = rest.substr(0, std::max<size_t>(utf8_length(rest), 1));
    if (!trim(character).empty()) {
      out += character;
    } else if (!out.ends_with(' ')) {
      out += ' ';
    }
    rest.remove_prefix(character.size());
  }
  return out;
}

}  // namespace atmost
