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
constexpr size_t kWitnessBytes = size_t{64} << 10;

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
     "this is a workbook or a zip archive, not text; for an .xlsx file, remove `format`. Otherwise "
     "export the sheet with File > Save As > CSV UTF-8"},
    {"\xd0\xcf\x11\xe0",
     "this workbook is encrypted with a password, or in the old .xls format; save it as .xlsx "
     "with no password"},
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

bool names_utf8(const std::string& encoding) {
  const std::string name = fold_case(encoding);
  return name == "utf-8" || name == "utf8" || name == "utf-8-sig";
}

// Files called Shift JIS come from Windows, where 0x5C is a backslash and not the yen sign.
std::string name_for_iconv(const std::string& encoding) {
  std::string name = fold_case(encoding);
  std::erase_if(name, [](char c) { return c == '-' || c == '_'; });
  if (name == "shiftjis" || name == "sjis" || name == "mskanji" || name == "csshiftjis") {
    return "CP932";
  }
  if (name == "macroman") return "MACINTOSH";
  return name == "latin1" ? name : encoding;
}

iconv_t open_converter(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", name_for_iconv(encoding).c_str());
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
  if (mode_ == Mode::kAscii) used += choose(bytes.substr(used), last, out);
  if (mode_ == Mode::kUtf8) used += copy_utf8(bytes.substr(used), last, out);
  if (mode_ == Mode::kGuessed) used += convert_guessed(bytes.substr(used), last, out);
  if (mode_ == Mode::kConverted) used += convert(bytes.substr(used), last, out);
  if (const size_t nul = passes_nul_ ? out.npos : out.find('\0', start); nul != std::string::npos) {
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

BytePlace Decoder::place_of(std::string_view bytes, size_t at) {
  const std::string_view from = bytes.substr(at, kContextBytes);
  if (at >= kContextBytes) return {bytes.substr(at - kContextBytes, kContextBytes), from};
  context_ = previous_;
  return {context_ += bytes.substr(0, at), from};
}

void Decoder::remember(std::string_view bytes) {
  previous_ += bytes.substr(bytes.size() - std::min(bytes.size(), 2 * kContextBytes));
  previous_.erase(0, previous_.size() - std::min(previous_.size(), 2 * kContextBytes));
}

// Copies the ASCII that `bytes` starts with, and picks an encoding by what follows it.
size_t Decoder::choose(std::string_view bytes, bool last, std::string& out) {
  const size_t ascii = ascii_prefix(bytes);
  out += bytes.substr(0, ascii);
  remember(bytes.substr(0, ascii));
  saw_lf_ = saw_lf_ || bytes.substr(0, ascii).find('\n') != bytes.npos;
  saw_cr_ = saw_cr_ || bytes.substr(0, ascii).find('\r') != bytes.npos;
  const std::string_view rest = bytes.substr(ascii, kWitnessBytes + kContextBytes);
  if (rest.empty() || (rest.size() < kWitnessBytes + kContextBytes && !last)) return ascii;

  const size_t end = std::min(rest.size(), kWitnessBytes);
  for (size_t at = 0; (at += ascii_prefix(rest.substr(at))) < end;) {
    const size_t length = utf8_length(rest.substr(at));
    if (length == 0) break;
    if (!reads_better_as_1252(place_of(rest, at), false)) {
      // As "PÅ…" would be, in a text that goes on to prove itself not to be UTF-8.
      if (reads_better_as_1252(place_of(rest, at), true) && utf8_prefix(rest) < end) break;
      mode_ = Mode::kUtf8;
      return ascii;
    }
    at += length;
  }
  for (size_t at = 0; (at += ascii_prefix(rest.substr(at))) < end; ++at) {
    proved_1252_ = proved_1252_ || proves_1252(place_of(rest, at));
  }
  saw_lf_ = saw_lf_ || rest.find('\n') != rest.npos;
  saw_cr_ = saw_cr_ || rest.find('\r') != rest.npos;
  guessed_after_ = excerpt(previous_);
  convert_from(detected_ = "Windows-1252", Mode::kGuessed);
  return ascii;
}

size_t Decoder::copy_utf8(std::string_view bytes, bool last, std::string& out) {
  const size_t at = utf8_prefix(bytes);
  if (at < bytes.size() && (last || bytes.size() - at >= kLongestCharacter)) {
    problem_ =
        fmt::format("byte 0x{:02X} is not UTF-8, as the text before it is; correct it, or {}",
                    static_cast<unsigned char>(bytes[at]), remedy_);
  }
  out += bytes.substr(0, at);
  return at;
}

size_t Decoder::convert_guessed(std::string_view bytes, bool last, std::string& out) {
  size_t at = 0;
  while ((at += ascii_prefix(bytes.substr(at))) < bytes.size()) {
    if (bytes.size() - at < kContextBytes && !last) break;
    const BytePlace place = place_of(bytes, at);
    if (utf8_length(place.from) != 0 && !reads_better_as_1252(place, true)) {
      problem_ = fmt::format(
          "this looks like UTF-8, but an earlier byte, after `{}`, is not; correct that, or {}",
          guessed_after_, remedy_);
    } else if (!proved_1252_ && suggests_mac_roman(place, saw_cr_ && !saw_lf_)) {
      problem_ = "this is not UTF-8, and could be \"macintosh\" or \"windows-1252\"; " + remedy_;
    } else if (!plausible_1252(place)) {
      problem_ = "this is not UTF-8, and does not look like Windows-1252; " + remedy_;
    }
    if (!problem_.empty()) break;
    ++at;
  }
  remember(bytes.substr(0, at));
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
