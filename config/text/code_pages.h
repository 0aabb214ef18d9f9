// Judges bytes outside ASCII by the words around them. Any byte reads as Windows-1252, and some of
// its text is also valid UTF-8, so validity alone cannot tell encodings apart.
#pragma once

#include <string_view>

namespace atmost {

// How many bytes on either side the judgements below may look at.
inline constexpr size_t kContextBytes = 10;

// A byte outside ASCII, which `from` starts with, in its place.
struct BytePlace {
  std::string_view before;
  std::string_view from;
};

// Whether a character that is valid UTF-8 is more likely a letter and the punctuation after it, as
// in JOSÉ’S. `known` says that other bytes have already proved the text not to be UTF-8.
bool reads_better_as_1252(BytePlace place, bool known);

// False for text that no Western language has: a whole word of accented letters, or a symbol in the
// middle of one.
bool plausible_1252(BytePlace place);

// A small accented letter inside a word, where Mac OS Roman has capitals and symbols.
bool proves_1252(BytePlace place);

// Punctuation where Mac OS Roman has the letter that the word lacks, as in Garc’a and Mu–oz.
// `mac_line_ends` lowers the bar.
bool suggests_mac_roman(BytePlace place, bool mac_line_ends);

}  // namespace atmost
