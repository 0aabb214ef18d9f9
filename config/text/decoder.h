// Turns bytes into UTF-8, piece by piece. With no byte-order mark and no setting, the choice
// between UTF-8 and Windows-1252 waits for the first byte that is not ASCII, however late it comes:
// up to there both read the same. If that byte leaves a doubt, the 64 KiB after it are heard too.
// Every later byte must then agree with the choice.
#pragma once

#include <iconv.h>

#include <memory>
#include <string>
#include <string_view>

#include "config/text/code_pages.h"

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

  // Lets NUL through, for a reader that takes it as the end of a value. Call it before decoding.
  void pass_nul() { passes_nul_ = true; }

  // Why decoding stopped, or empty.
  const std::string& problem() const { return problem_; }
  // The encoding, if it was detected and is other than plain UTF-8.
  const std::string& detected() const { return detected_; }
  // Whether it was taken for Windows-1252 for want of anything better.
  bool guessed() const { return mode_ == Mode::kGuessed; }

 private:
  enum class Mode { kUnopened, kAscii, kUtf8, kGuessed, kConverted };

  size_t open(std::string_view bytes);
  void convert_from(const std::string& encoding, Mode mode);
  size_t copy_utf8(std::string_view bytes, bool last, std::string& out);
  size_t choose(std::string_view bytes, bool last, std::string& out);
  BytePlace place_of(std::string_view bytes, size_t at);
  void remember(std::string_view bytes);
  size_t convert_guessed(std::string_view bytes, bool last, std::string& out);
  size_t convert(std::string_view bytes, bool last, std::string& out);

  std::string encoding_;
  std::string remedy_;
  Mode mode_ = Mode::kUnopened;
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
  bool passes_nul_ = false;
  bool proved_1252_ = false;
  bool saw_cr_ = false;
  bool saw_lf_ = false;
  std::string previous_;       // the last few bytes before the next one
  std::string context_;        // what place_of refers to
  std::string guessed_after_;  // the text before the byte that was not UTF-8
  std::string problem_;
  std::string detected_;
};

}  // namespace atmost
