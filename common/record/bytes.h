// The variable-length parts of stored formats: LEB128 numbers, and texts behind their length.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/error.h"

namespace atmost {

static_assert(std::endian::native == std::endian::little, "stored structs are little-endian");

inline void put_number(std::string& out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) out += static_cast<char>(value | 0x80);
  out += static_cast<char>(value);
}

inline void put_text(std::string& out, std::string_view text) {
  put_number(out, text.size());
  out += text;
}

// Reads what the put_ functions wrote. `origin` names the data if it turns out to be damaged.
class ByteReader {
 public:
  ByteReader(std::string_view bytes, std::string_view origin) : rest_(bytes), origin_(origin) {}

  bool at_end() const { return rest_.empty(); }

  uint64_t number() {
    uint64_t value = 0;
    for (int shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const auto byte = static_cast<unsigned char>(rest_.front());
      rest_.remove_prefix(1);
      value |= uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return value;
    }
    fail_damaged(origin_);
  }

  // The length of a list whose items take at least a byte each.
  size_t length() {
    const uint64_t size = number();
    if (size > rest_.size()) fail_damaged(origin_);
    return size;
  }

  std::string_view text() {
    const size_t size = length();
    const std::string_view value = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return value;
  }

 private:
  std::string_view rest_;
  std::string_view origin_;
};

}  // namespace atmost
