#include "config/text/code_pages.h"

#include <algorithm>
#include <string>

#include "config/text/unicode.h"

namespace atmost {
namespace {

bool is_one_of(char c, std::string_view set) { return set.find(c) != set.npos; }
bool is_small(char c) { return c >= 'a' && c <= 'z'; }
bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_vowel(char c) { return is_one_of(c, "aeiouyAEIOUY"); }

char byte_before(BytePlace place, size_t steps = 1) {
  return place.before.size() < steps ? '\n' : place.before[place.before.size() - steps];
}

char byte_after(BytePlace place, size_t steps = 1) {
  return steps < place.from.size() ? place.from[steps] : '\n';
}

// The letters on either side, in lower case and between spaces, to look up in a list.
std::string word_before(BytePlace place) {
  size_t length = 0;
  while (length < kContextBytes && is_letter(byte_before(place, length + 1))) ++length;
  return " " + fold_case(place.before.substr(place.before.size() - length)) + " ";
}

std::string word_after(BytePlace place) {
  size_t length = 0;
  while (length + 1 < kContextBytes && is_letter(byte_after(place, length + 1))) ++length;
  return " " + fold_case(place.from.substr(1, length)) + " ";
}

bool is_apostrophe(BytePlace place, bool mac_line_ends) {
  constexpr std::string_view kEndings = " s t d m ll re ve am all clock ";
  constexpr std::string_view kElided =
      " c d j l m n s t qu jusqu lorsqu puisqu quelqu presqu aujourd un all dall dell nell sull "
      "quest quell sant ";
  const std::string before = word_before(place);
  if (kEndings.find(word_after(place)) != kEndings.npos) return true;
  if (kElided.find(before) != kElided.npos) return !mac_line_ends || before != " d ";
  // Between vowels it is a glottal stop, as in Hawai’i.
  return !mac_line_ends && is_vowel(byte_before(place)) && is_vowel(byte_after(place));
}

}  // namespace

bool reads_better_as_1252(BytePlace place, bool known) {
  constexpr std::string_view kAfterWords = "\x85\x91\x92\x93\x94\x96\x97\x99\xa0\xab\xae\xb4\xbb";
  const size_t length = utf8_length(place.from);
  const auto follows_words = [&](char c) { return is_one_of(c, kAfterWords); };
  const std::string_view marks = place.from.substr(1, length - 1);
  if (!std::all_of(marks.begin(), marks.end(), follows_words)) return false;
  const char lead = place.from[0];
  const char before = byte_before(place);
  // As UTF-8, à and ß start letters of the Samaritan and N'Ko scripts.
  if (lead == '\xe0' && marks[0] == '\xa0') return (before & 0x80) == 0;
  if (lead == '\xdf') return is_letter(before) || (known && (before & 0x80) != 0);
  if (length > 2) return length == 3 && lead != '\xe2' && is_small(before);
  // What starts with these is Latin-1, an accent, Greek or Cyrillic, which do stand beside
  // capitals.
  if (!is_capital(before) || is_one_of(lead, "\xc2\xc3\xcc\xce\xcf\xd0\xd1")) return false;
  const char next = byte_after(place, 2);
  const bool apostrophe = marks[0] == '\x92' || marks[0] == '\xb4';
  if (is_small(next) && !(apostrophe && next == 's')) return false;
  if (known) return true;
  const bool word_goes_on = is_letter(next) && is_one_of(marks[0], "\x93\x94\x99\xbb");
  return static_cast<unsigned char>(lead) >= 0xc9 && is_capital(byte_before(place, 2)) &&
         !word_goes_on;
}

bool plausible_1252(BytePlace place) {
  const std::string_view bytes = place.from;
  const char before = byte_before(place);
  const auto accented = [](char c) { return (c & 0x80) != 0 && c != '\xa0'; };
  const auto closing = [](char c) { return is_one_of(c, "\x85\x93\x94\xab\xbb"); };
  if (bytes.size() >= 4 && std::all_of(bytes.begin(), bytes.begin() + 4, accented) &&
      !(is_letter(before) && closing(bytes[2]) && closing(bytes[3]))) {
    return false;
  }
  if (static_cast<unsigned char>(bytes[0]) >= 0xc0 || !is_letter(before)) return true;
  const bool inside = is_letter(byte_after(place));
  const bool in_lower_case = is_small(before) || is_small(byte_after(place));
  if (is_one_of(bytes[0], "\x8a\x8c\x8e\x9f")) return !in_lower_case;
  constexpr std::string_view kNeverAfterLetter = "\x82\x83\x84\x88\x98\xa4\xa6\xa8\xaf\xb8";
  constexpr std::string_view kInsideWords =
      "\x85\x91\x92\x96\x97\x9a\x9c\x9e\xa0\xad\xb0\xb4\xb7\xba";
  if (is_one_of(bytes[0], kNeverAfterLetter)) return false;
  return !inside || is_one_of(bytes[0], kInsideWords);
}

bool proves_1252(BytePlace place) {
  return static_cast<unsigned char>(place.from[0]) >= 0xdf && is_letter(byte_before(place)) &&
         (is_small(byte_before(place)) || is_small(byte_after(place)));
}

bool suggests_mac_roman(BytePlace place, bool mac_line_ends) {
  const char before = byte_before(place);
  const char after = byte_after(place);
  if (!is_letter(before)) {
    // É, Ü; and Á, Í, Ó, Ú, which could also be Windows' ç, ê, î, ò.
    return is_small(after) &&
           is_one_of(place.from[0],
                     mac_line_ends ? "\x80\x83\x85\x86\xe7\xea\xee\xf2" : "\x83\x86");
  }
  const bool inside = is_small(after);
  switch (place.from[0]) {
    case '\x87':  // á
    case '\x89':  // â
    case '\x8b':  // ã
    case '\xa7':  // ß
      return is_small(before);
    case '\x91':  // ë
      return is_small(before) && is_vowel(before) && !is_vowel(after) && (inside || before == 'o');
    case '\x92':  // í
      return inside && !is_apostrophe(place, mac_line_ends);
    case '\x96':  // ñ
      return inside && is_vowel(before) && is_vowel(after);
    case '\x97':  // ó
      return inside &&
             (mac_line_ends || word_after(place) == " n " ||
              (is_capital(before) && !is_vowel(before) && word_before(place).size() == 3));
    case '\x9a':  // ö
      return inside && !is_vowel(before) && !is_vowel(after);
    case '\x9c':  // ú
      return !is_one_of(after, "uidt");
    case '\xd5':  // an apostrophe
      return is_small(before) || (before == 'O' && is_small(byte_after(place, 2)));
    default:
      return false;
  }
}

}  // namespace atmost
