#include "config/text/decoder.h"

#include <algorithm>
#include <cerrno>
#include <utility>

#include "common/error.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

using namespace std::string_view_literals;

constexpr size_t kSniffedBytes = 64;
constexpr size_t kLongestCharacter = 4;

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

constexpr Signature kByteOrderMarks[] = {{"\xef\xbb\xbf", "UTF-8"},
                                         {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                         {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                         {"\xff\xfe", "UTF-16LE"},
                                         {"\xfe\xff", "UTF-16BE"}};

constexpr Signature kBinaryFiles[] = {
    {"PK\3\4",
     "this is a workbook (.xlsx, .ods) or a zip archive, not text; export the sheet with File > "
     "Save As > CSV UTF-8, and name that file"},
    {"\xd0\xcf\x11\xe0",
     "this is a workbook (.xls), not text; export the sheet with File > Save As > CSV UTF-8, and "
     "name that file"},
    {"\x1f\x8b", "this file is compressed; unpack it with gunzip first"},
    {"\x28\xb5\x2f\xfd", "this file is compressed; unpack it with unzstd first"},
    {"%PDF-", "this is a PDF, not text; export the data as CSV"},
    {"{\\rtf", "this is rich text; save it as plain text"}};

// UTF-16 with no mark shows in the zero half of its Latin characters.
std::string_view unmarked_utf16(std::string_view bytes) {
  const size_t pairs = std::min(bytes.size(), kSniffedBytes) / 2;
  size_t little = 0;
  size_t big = 0;
  for (size_t i = 0; i < pairs; ++i) {
    little += bytes[2 * i] != 0 && bytes[2 * i + 1] == 0 ? 1 : 0;
    big += bytes[2 * i] == 0 && bytes[2 * i + 1] != 0 ? 1 : 0;
  }
  if (pairs < 2 || 4 * std::max(little, big) < 3 * pairs) return "";
  return little > big ? "UTF-16LE" : "UTF-16BE";
}

// Any byte reads as Windows-1252, so other code pages show only in text that no Western language
// has: a whole word of accented letters, or a symbol in the middle of one.
bool plausible_1252(char before, std::string_view bytes) {
  const auto accented = [](char c) { return (c & 0x80) != 0 && c != '\xa0'; };
  if (bytes.size() >= 4 && std::all_of(bytes.begin(), bytes.begin() + 4, accented)) return false;
  if (static_cast<unsigned char>(bytes[0]) >= 0xc0 || !is_letter(before)) return true;
  const bool inside = bytes.size() > 1 && is_letter(bytes[1]);
  const bool in_lower_case = before >= 'a' || (inside && bytes[1] >= 'a');
  if ("\x8a\x8c\x8e\x9f"sv.find(bytes[0]) != std::string_view::npos) return !in_lower_case;
  constexpr std::string_view kNeverAfterLetter = "\x82\x83\x84\x88\x98\xa4\xa6\xa8\xaf\xb8";
  constexpr std::string_view kInsideWords =
      "\x85\x91\x92\x96\x97\x9a\x9c\x9e\xa0\xad\xb0\xb4\xb7\xba";
  if (kNeverAfterLetter.find(bytes[0]) != std::string_view::npos) return false;
  return !inside || kInsideWords.find(bytes[0]) != std::string_view::npos;
}

bool names_utf8(const std::string& encoding) {
  const std::string name = fold_case(encoding);
  return name == "utf-8" || name == "utf8" || name == "utf-8-sig";
}

iconv_t open_converter(const std::string& encoding) {
  iconv_t converter =
      iconv_open("UTF-8", fold_case(encoding) == "latin-1" ? "latin1" : encoding.c_str());
  return converter == reinterpret_cast<iconv_t>(-1) ? nullptr : converter;
}

}  // namespace

bool is_known_encoding(const std::string& name) {
  if (names_utf8(name)) return true;
  // An empty name means the locale's to iconv, and a slash brings in lossy options.
  const auto plain = [](char c) { return is_letter(c) || is_digit(c) || c == '-' || c == '_'; };
  if (name.empty() || !std::all_of(name.begin(), name.end(), plain)) return false;
  iconv_t converter = open_converter(name);
  return converter != nullptr && iconv_close(converter) == 0;
}

Decoder::Decoder(std::string encoding, std::string remedy)
    : encoding_(std::move(encoding)), remedy_(std::move(remedy)) {}

size_t Decoder::decode(std::string_view bytes, bool last, std::string& out) {
  const size_t start = out.size();
  size_t used = 0;
  if (mode_ == Mode::kUnopened) {
    if (bytes.size() < kSniffedBytes && !last) return 0;
    used = open(bytes);
  }
  if (!problem_.empty()) return used;
  if (mode_ == Mode::kAscii || mode_ == Mode::kUtf8) {
    used += copy_utf8(bytes.substr(used), last, out);
  }
  if (mode_ == Mode::kGuessed) used += convert_guessed(bytes.substr(used), last, out);
  if (mode_ == Mode::kConverted) used += convert(bytes.substr(used), last, out);
  if (const size_t nul = out.find('\0', start); nul != std::string::npos) {
    out.resize(nul);
    problem_ = "a NUL byte, which no value can hold; remove it, or if this is UTF-16, " + remedy_;
  }
  return used;
}

// Returns the length of the byte-order mark.
size_t Decoder::open(std::string_view bytes) {
  for (const Signature& binary : kBinaryFiles) {
    if (bytes.starts_with(binary.bytes)) problem_ = binary.meaning;
  }
  // A mark outranks the setting: it is what the program that last saved the file says.
  size_t mark_length = 0;
  for (const Signature& mark : kByteOrderMarks) {
    if (mark_length != 0 || !bytes.starts_with(mark.bytes)) continue;
    mark_length = mark.bytes.size();
    encoding_ = mark.meaning;
    detected_ = encoding_ + " with a byte-order mark";
  }
  if (encoding_.empty()) detected_ = encoding_ = unmarked_utf16(bytes);
  if (encoding_.empty() || names_utf8(encoding_)) {
    mode_ = encoding_.empty() ? Mode::kAscii : Mode::kUtf8;
  } else {
    convert_from(encoding_, Mode::kConverted);
  }
  return mark_length;
}

void Decoder::convert_from(const std::string& encoding, Mode mode) {
  converter_.reset(open_converter(encoding));
  if (!converter_) refuse("this system cannot read {}; save the file as UTF-8", excerpt(encoding));
  encoding_ = encoding;
  mode_ = mode;
}

size_t Decoder::copy_utf8(std::string_view bytes, bool last, std::string& out) {
  size_t at = 0;
  while ((at += ascii_prefix(bytes.substr(at))) < bytes.size()) {
    if (const size_t length = utf8_length(bytes.substr(at)); length != 0) {
      mode_ = Mode::kUtf8;
      at += length;
      continue;
    }
    if (bytes.size() - at < kLongestCharacter && !last) break;
    if (mode_ == Mode::kAscii) {
      convert_from(detected_ = "Windows-1252", Mode::kGuessed);
      guessed_after_ =
          excerpt(bytes.substr(at - std::min<size_t>(at, 20), std::min<size_t>(at, 20)));
    } else {
      problem_ =
          fmt::format("byte 0x{:02X} is not UTF-8, as the text before it is; correct it, or {}",
                      static_cast<unsigned char>(bytes[at]), remedy_);
    }
    break;
  }
  out += bytes.substr(0, at);
  if (at > 0) previous_ = bytes[at - 1];
  return at;
}

size_t Decoder::convert_guessed(std::string_view bytes, bool last, std::string& out) {
  size_t at = 0;
  while ((at += ascii_prefix(bytes.substr(at))) < bytes.size()) {
    if (bytes.size() - at < kLongestCharacter && !last) break;
    if (utf8_length(bytes.substr(at)) != 0) {
      problem_ = fmt::format(
          "this looks like UTF-8, but an earlier byte, after `{}`, is not; correct that, or {}",
          guessed_after_, remedy_);
    } else if (!plausible_1252(at > 0 ? bytes[at - 1] : previous_, bytes.substr(at))) {
      problem_ = "this is not UTF-8, and does not look like Windows-1252; " + remedy_;
    }
    if (!problem_.empty()) break;
    ++at;
  }
  if (at > 0) previous_ = bytes[at - 1];
  return convert(bytes.substr(0, at), true, out);
}

size_t Decoder::convert(std::string_view bytes, bool last, std::string& out) {
  char* from = const_cast<char*>(bytes.data());
  size_t from_left = bytes.size();
  int error = 0;
  do {
    size_t room = 2 * from_left + 64;
    out.resize(out.size() + room);
    char* to = out.data() + out.size() - room;
    error = from_left != 0 && iconv(converter_.get(), &from, &from_left, &to, &room) == SIZE_MAX
                ? errno
                : 0;
    // Some converters hold a letter back in case an accent follows.
    if (error == 0 && last) iconv(converter_.get(), nullptr, nullptr, &to, &room);
    out.resize(out.size() - room);
  } while (error == E2BIG);
  if (error == EILSEQ || (error == EINVAL && last)) {
    problem_ = fmt::format("this is not valid {}; {}", encoding_, remedy_);
  }
  return bytes.size() - from_left;
}

}  // namespace atmost
