// Turns UTF-8 back into the bytes from which a decoder would have made it.
#pragma once

#include <iconv.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace atmost {

class Encoder {
 public:
  // `encoding` is a name from `iconv -l`.
  explicit Encoder(const char* encoding);

  // Nothing if the encoding lacks a character, or this system the encoding.
  std::optional<std::string> encode(std::string_view text);

 private:
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
};

}  // namespace atmost
