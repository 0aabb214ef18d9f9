#include "config/http/masking.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <optional>

#include "common/range_set.h"
#include "config/job/http_text.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr int kMostEncodings = 2;  // one inside another, as of a URL in JSON

// Text with some escapes undone, and where each of its bytes came from.
struct Unescaped {
  std::string_view text;
  const std::vector<uint32_t>* starts = nullptr;  // one more than bytes; null for the original

  size_t origin(size_t at) const { return starts == nullptr ? at : (*starts)[at]; }
};

std::optional<char32_t> number_in(std::string_view digits, int base) {
  uint32_t value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value, base);
  if (error != std::errc() || end != digits.end() || value > 0x10ffff) return std::nullopt;
  return value;
}

// Each of these three appends what the escape at the start of `text` stands for, and returns its
// length, or 0 if there is none.
size_t undo_percent(std::string_view text, std::string& out) {
  const auto byte = text.size() < 3 ? std::nullopt : number_in(text.substr(1, 2), 16);
  if (byte) out += static_cast<char>(*byte);
  return byte ? 3 : 0;
}

size_t undo_backslash(std::string_view text, std::string& out) {
  const auto unit_at = [&](size_t at) -> char32_t {
    if (text.size() < at + 6 || text.substr(at, 2) != "\\u") return 0;
    return number_in(text.substr(at + 2, 4), 16).value_or(0);
  };
  const char32_t unit = unit_at(0);
  if (unit >> 10 == 0xd800 >> 10 && unit_at(6) >> 10 == 0xdc00 >> 10) {
    append_utf8(0x10000 + ((unit & 0x3ff) << 10) + (unit_at(6) & 0x3ff), out);
    return 12;
  }
  if (unit != 0 && unit >> 11 != 0xd800 >> 11) {
    append_utf8(unit, out);
    return 6;
  }
  const size_t known =
      text.size() < 2 ? std::string_view::npos : std::string_view("\"'\\/nrtbf").find(text[1]);
  if (known == std::string_view::npos) return 0;
  out += "\"'\\/\n\r\t\b\f"[known];
  return 2;
}

size_t undo_entity(std::string_view text, std::string& out) {
  const size_t end = text.substr(0, 10).find(';');
  if (end == std::string_view::npos) return 0;
  const std::string_view name = text.substr(1, end - 1);
  std::optional<char32_t> character;
  if (name.starts_with('#')) {
    character =
        name.starts_with("#x") ? number_in(name.substr(2), 16) : number_in(name.substr(1), 10);
  }
  for (const auto& [known, c] :
       {std::pair("amp", '&'), {"lt", '<'}, {"gt", '>'}, {"quot", '"'}, {"apos", '\''}}) {
    if (name == known) character = c;
  }
  if (character) append_utf8(*character, out);
  return character ? end + 1 : 0;
}

struct Escaping {
  char mark;
  size_t (*undo)(std::string_view, std::string&);
};

constexpr std::array<Escaping, 3> kEscapings = {
    {{'%', undo_percent}, {'\\', undo_backslash}, {'&', undo_entity}}};

void find_spelling(const Unescaped& layer, std::string_view secret, bool cut, RangeSet& found) {
  const std::string_view text = layer.text;
  for (size_t at = 0; at < text.size();) {
    const void* hit = ::memmem(&text[at], text.size() - at, secret.data(), secret.size());
    if (hit == nullptr) break;
    at = static_cast<const char*>(hit) - text.data() + secret.size();
    found.insert({layer.origin(at - secret.size()), layer.origin(at)});
  }
  if (!cut) return;
  // The break may have left half an escape behind the part of the secret that came.
  constexpr size_t kLongestEscape = 12;
  constexpr size_t kTellingBytes = 3;
  for (size_t at = text.size() - std::min(text.size(), secret.size() + kLongestEscape);
       at < text.size(); ++at) {
    const std::string_view rest = text.substr(at);
    const size_t same =
        std::mismatch(rest.begin(), rest.end(), secret.begin(), secret.end()).first - rest.begin();
    if (same >= kTellingBytes && same + kLongestEscape >= rest.size()) {
      return found.insert({layer.origin(at), layer.origin(text.size())});
    }
  }
}

void find_secrets(const Unescaped& layer, const std::vector<std::string>& secrets, bool cut,
                  int depth, RangeSet& found) {
  for (const std::string& secret : secrets) find_spelling(layer, secret, cut, found);
  if (depth == kMostEncodings) return;
  for (const Escaping& escaping : kEscapings) {
    if (layer.text.find(escaping.mark) == std::string_view::npos) continue;
    std::string text;
    std::vector<uint32_t> starts;
    starts.reserve(layer.text.size() + 1);
    for (size_t at = 0; at < layer.text.size();) {
      const size_t length =
          layer.text[at] == escaping.mark ? escaping.undo(layer.text.substr(at), text) : 0;
      if (length == 0) text += layer.text[at];
      starts.resize(text.size(), static_cast<uint32_t>(layer.origin(at)));
      at += std::max<size_t>(length, 1);
    }
    starts.push_back(static_cast<uint32_t>(layer.origin(layer.text.size())));
    if (text.size() < layer.text.size()) {
      find_secrets({text, &starts}, secrets, cut, depth + 1, found);
    }
  }
}

}  // namespace

void SecretMask::add_spelling(std::string spelling) {
  constexpr size_t kMostSpellings = 1000;
  if (std::find(spellings_.begin(), spellings_.end(), spelling) != spellings_.end()) return;
  if (spellings_.size() == kMostSpellings) spellings_.erase(spellings_.begin());
  spellings_.push_back(std::move(spelling));
}

void SecretMask::add(std::string_view secret) {
  if (secret.empty()) return;
  add_spelling(std::string(secret));
  // Servers trim a header, and a form has + for a space.
  std::string trimmed(trim(secret));
  if (!trimmed.empty()) add_spelling(trimmed);
  std::replace(trimmed.begin(), trimmed.end(), ' ', '+');
  if (!trimmed.empty()) add_spelling(trimmed);
  // Within other base64, the characters that depend on the secret alone, wherever it starts.
  constexpr size_t kTellingCharacters = 8;
  for (size_t shift = 0; shift < 3; ++shift) {
    const size_t first = (shift * 8 + 5) / 6;
    const size_t end = (shift + secret.size()) * 8 / 6;
    if (end < first + kTellingCharacters) continue;
    add_spelling(to_base64(std::string(shift, '\0').append(secret)).substr(first, end - first));
  }
}

void SecretMask::apply(std::string& text, bool cut) const {
  if (spellings_.empty()) return;
  RangeSet found;
  find_secrets({text}, spellings_, cut, 0, found);
  if (found.empty()) return;
  std::string masked;
  size_t copied = 0;
  for (const Range range : found) {
    masked.append(text, copied, range.begin - copied).append(kMark);
    copied = range.end;
  }
  text = masked.append(text, copied);
}

}  // namespace atmost
