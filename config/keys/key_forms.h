// A text with one way to write each number and date in it. One that can be read in several ways,
// such as 01/02/2026 or 1,500, has a form for each.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace atmost {

// A number so long that a spreadsheet may drop its last digits.
struct LongNumber {
  long double value = 0;
  // If it looks rounded: how many digits were kept, and what it may have been before.
  size_t kept_digits = 0;
  long double least = 0;
  long double most = 0;
};

struct KeyForm {
  std::string text;
  std::string skeleton;  // the text without its long numbers
  std::vector<LongNumber> long_numbers;
};

// `folded` is in lower case.
std::vector<KeyForm> key_forms(std::string_view folded);

}  // namespace atmost
