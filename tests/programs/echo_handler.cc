// echo_handler [TALLY]: a handler that answers yes, for one read and one write a job. Given a
// tally, it first counts a start of the job, whose key must be a number.
#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "tests/programs/tally.h"

int main(int argc, char** argv) {
  constexpr std::string_view kBeforeKey = R"({"key":")";
  constexpr std::string_view kAnswer = "{\"ok\":true}\n";
  std::optional<atmost::Tally> tally;
  if (argc > 1) tally.emplace(argv[1]);

  std::array<char, 4096> buffer{};
  std::string line;
  for (ssize_t got = 0; (got = ::read(STDIN_FILENO, buffer.data(), buffer.size())) > 0;) {
    line.append(buffer.data(), got);
    if (line.back() != '\n') continue;
    if (tally) tally->count(std::strtoull(&line.at(kBeforeKey.size()), nullptr, 10));
    if (::write(STDOUT_FILENO, kAnswer.data(), kAnswer.size()) < 0) return 1;
    line.clear();
  }
}
