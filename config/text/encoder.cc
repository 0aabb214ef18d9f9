#include "config/text/encoder.h"

#include <cstdint>

namespace atmost {

Encoder::Encoder(const char* encoding) {
  iconv_t converter = iconv_open(encoding, "UTF-8");
  if (converter != reinterpret_cast<iconv_t>(-1)) converter_.reset(converter);
}

std::optional<std::string> Encoder::encode(std::string_view text) {
  if (!converter_) return std::nullopt;
  std::string bytes(2 * text.size(), '\0');
  char* from = const_cast<char*>(text.data());
  char* to = bytes.data();
  size_t left = text.size();
  size_t room = bytes.size();
  while (left != 0 && iconv(converter_.get(), &from, &left, &to, &room) == SIZE_MAX) {
    // Windows reads a byte that its code page leaves out as the control character of that number.
    const bool control = left > 1 && from[0] == '\xc2' && (from[1] & 0xe0) == 0x80;
    if (!control || room == 0) return std::nullopt;
    *to++ = from[1];
    --room;
    from += 2;
    left -= 2;
  }
  bytes.resize(bytes.size() - room);
  return bytes;
}

}  // namespace atmost
