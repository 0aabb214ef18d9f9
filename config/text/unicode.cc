#include "config/text/unicode.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "common/text.h"

namespace atmost {
namespace {

const utf8proc_uint8_t* utf8_bytes(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

bool is_continuation(char c) { return (c & 0xc0) == 0x80; }

// The length of the white space character that `text` starts with, or 0.
size_t space_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return first == ' ' || (first >= '\t' && first <= '\r') ? 1 : 0;
  utf8proc_int32_t c = 0;
  const auto length = utf8proc_iterate(utf8_bytes(text), std::ssize(text), &c);
  if (length <= 0) return 0;
  const bool invisible = c == 0xfeff || c == 0x200b || c == 0x200e || c == 0x200f || c == 0x2060;
  const bool breaks = c == 0x85 || c == 0x2028 || c == 0x2029;
  return invisible || breaks || utf8proc_category(c) == UTF8PROC_CATEGORY_ZS ? length : 0;
}

// Sorting a run of combining marks takes quadratic time, and no language has long ones (UAX #15).
bool has_endless_marks(std::string_view text) {
  constexpr size_t kMostMarks = 64;
  size_t run = 0;
  while (!text.empty() && run <= kMostMarks) {
    utf8proc_int32_t c = 0;
    const auto length = utf8proc_iterate(utf8_bytes(text), std::ssize(text), &c);
    if (length <= 0) return false;
    const auto category = utf8proc_category(c);
    run = category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME ? run + 1 : 0;
    text.remove_prefix(length);
  }
  return run > kMostMarks;
}

void map_unicode(std::string& text, int options, int form = UTF8PROC_COMPOSE) {
  if (has_endless_marks(text)) return;
  utf8proc_uint8_t* mapped = nullptr;
  const auto length =
      utf8proc_map(utf8_bytes(text), std::ssize(text), &mapped,
                   static_cast<utf8proc_option_t>(options | UTF8PROC_STABLE | form));
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owner(mapped, std::free);
  if (length == UTF8PROC_ERROR_NOMEM) throw std::bad_alloc();
  if (length >= 0) text.assign(reinterpret_cast<const char*>(mapped), length);
}

// The ASCII character that `c` passes for, or else itself.
utf8proc_int32_t plain_character(utf8proc_int32_t c) {
  constexpr std::u32string_view kFancy = U"‘’‚ʼ“”„−⁄łđøı\t\r\n";
  constexpr std::string_view kPlain = "''''\"\"\"-/ldoi   ";
  if (const size_t at = kFancy.find(static_cast<char32_t>(c)); at != kFancy.npos) return kPlain[at];
  const auto category = utf8proc_category(c);
  if (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP) return ' ';
  return category == UTF8PROC_CATEGORY_PD ? '-' : c;
}

}  // namespace

size_t ascii_prefix(std::string_view text) {
  size_t i = 0;
  for (uint64_t word = 0; i + sizeof word <= text.size(); i += sizeof word) {
    std::memcpy(&word, text.data() + i, sizeof word);
    if ((word & 0x8080808080808080) != 0) break;
  }
  while (i < text.size() && (text[i] & 0x80) == 0) ++i;
  return i;
}

size_t utf8_length(std::string_view text) {
  utf8proc_int32_t c = 0;
  return std::max<utf8proc_ssize_t>(utf8proc_iterate(utf8_bytes(text), std::ssize(text), &c), 0);
}

size_t utf8_prefix(std::string_view text) {
  for (size_t at = 0;;) {
    at += ascii_prefix(text.substr(at));
    const size_t length = utf8_length(text.substr(at));
    if (length == 0) return at;
    at += length;
  }
}

void append_utf8(char32_t code_point, std::string& out) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  const auto length = utf8proc_encode_char(static_cast<int32_t>(code_point), bytes.data());
  out.append(reinterpret_cast<const char*>(bytes.data()), length);
}

std::string_view trim_slowly(std::string_view text) {
  while (!text.empty()) {
    const size_t length = space_length(text);
    if (length == 0) break;
    text.remove_prefix(length);
  }
  while (!text.empty()) {
    size_t last = text.size() - 1;
    while (last > 0 && is_continuation(text[last])) --last;
    if (space_length(text.substr(last)) != text.size() - last) break;
    text = text.substr(0, last);
  }
  return text;
}

void compose(std::string& text) {
  // Nothing below U+0300, whose first byte is 0xCC, changes under NFC.
  const auto may_change = [](char c) { return static_cast<unsigned char>(c) >= 0xcc; };
  if (std::any_of(text.begin() + static_cast<long>(ascii_prefix(text)), text.end(), may_change))
    map_unicode(text, 0);
}

std::string fold_case(std::string_view text) {
  std::string out(text);
  for (char& c : out) c = is_letter(c) ? static_cast<char>(c | 0x20) : c;
  if (ascii_prefix(out) != out.size()) map_unicode(out, UTF8PROC_CASEFOLD);
  return out;
}

std::string fold_appearance(std::string_view text) {
  std::string folded = fold_case(text);
  const auto visible = [](char c) { return c >= ' ' && c <= '~'; };
  if (std::all_of(folded.begin(), folded.end(), visible) || !is_utf8(folded)) return folded;
  map_unicode(folded, UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE, UTF8PROC_DECOMPOSE);
  std::string out;
  for (std::string_view rest = folded; !rest.empty();) {
    utf8proc_int32_t c = 0;
    rest.remove_prefix(utf8proc_iterate(utf8_bytes(rest), std::ssize(rest), &c));
    c = plain_character(c);
    const bool accent = c >= 0x300 && c < 0x370 && !out.empty() && is_letter(out.back());
    if (!accent && utf8proc_category(c) != UTF8PROC_CATEGORY_CC) append_utf8(c, out);
  }
  compose(out);
  return out;
}

std::string excerpt(std::string_view text) {
  size_t length = 60;
  if (text.size() <= length) return printable(text);
  while (length > 0 && is_continuation(text[length])) --length;
  return printable(text.substr(0, length)) + "...";
}

}  // namespace atmost
