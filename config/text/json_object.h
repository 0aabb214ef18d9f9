// Checks one JSON object against RFC 8259 and lists its members as text. It is written by hand
// because values must arrive as written: JSON libraries turn -0 into 0, refuse 1e999, and do not
// say where a nested value starts and ends.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace atmost {

class JsonObject {
 public:
  // A string is unescaped, null is empty, and any other value is its text in the line.
  struct Member {
    std::string_view name;
    std::string_view value;
  };

  // `line` is UTF-8, and must outlive the members. On false, problem() says what is wrong.
  bool parse(std::string_view line);

  const std::vector<Member>& members() const { return members_; }
  const std::string& problem() const { return problem_; }

 private:
  char peek() const { return at_ < line_.size() ? line_[at_] : '\0'; }
  bool take(char c);
  bool take_digits();
  void skip_space();
  bool expected(std::string_view what);
  bool scan_value(size_t depth);
  bool scan_container(size_t depth);
  bool scan_number();
  bool scan_string(bool keep);
  bool scan_escape(bool keep);
  bool scan_hex(char32_t& unit);

  std::string_view line_;
  size_t at_ = 0;
  std::string_view scanned_;  // the text of the latest value
  std::string unescaped_;
  std::vector<Member> members_;
  std::string problem_;
};

}  // namespace atmost
