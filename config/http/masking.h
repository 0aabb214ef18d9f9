// Takes secrets out of what a server says. An echo is seldom verbatim: it comes back inside a URL,
// a JSON string or a page, or in base64, so the text is also searched with those undone.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace atmost {

class SecretMask {
 public:
  static constexpr std::string_view kMark = "***";

  // Forgets the oldest once it has some hundreds.
  void add(std::string_view secret);

  // `cut`: the text was broken off, perhaps in the middle of a secret.
  void apply(std::string& text, bool cut = false) const;

 private:
  void add_spelling(std::string spelling);

  std::vector<std::string> spellings_;
};

}  // namespace atmost
