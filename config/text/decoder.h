// Turns bytes into UTF-8, piece by piece. With no byte-order mark and no setting, the choice
// between UTF-8 and Windows-1252 waits for the first byte that is not ASCII, however late it comes:
// up to there both read the same. Every later byte must then agree with that choice.
#pragma once

#include <iconv.h>

#include <memory>
#include <string>
#include <string_view>

namespace atmost {

// Whether `name` is a value that the `encoding` setting can take.
bool is_known_encoding(const std::string& name);

class Decoder {
 public:
  // An empty `encoding` asks for detection. `remedy` ends a message about a doubtful encoding.
  Decoder(std::string encoding, std::string remedy);

  // Appends the text of `bytes` to `out`, and returns how many it used; the caller offers the rest
  // again, with more. Stops short of the first problem.
  size_t decode(std::string_view bytes, bool last, std::string& out);

  // Why decoding stopped, or empty.
  const std::string& problem() const { return problem_; }
  // The encoding, if it was detected and is other than plain UTF-8.
  const std::string& detected() const { return detected_; }

 private:
  enum class Mode { kUnopened, kAscii, kUtf8, kGuessed, kConverted };

  size_t open(std::string_view bytes);
  void convert_from(const std::string& encoding, Mode mode);
  size_t copy_utf8(std::string_view bytes, bool last, std::string& out);
  size_t convert_guessed(std::string_view bytes, bool last, std::string& out);
  size_t convert(std::string_view bytes, bool last, std::string& out);

  std::string encoding_;
  std::string remedy_;
  Mode mode_ = Mode::kUnopened;
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
  char previous_ = '\n';       // the byte before the next one
  std::string guessed_after_;  // the text before the byte that was not UTF-8
  std::string problem_;
  std::string detected_;
};

}  // namespace atmost
