// A handler whose jobs are empty: it answers every line with success. Given an argument, it
// answers with 100 bytes of output, and fails one job in ten.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

int main(int argc, char** /*argv*/) {
  const std::string output = argc > 1 ? R"(,"output":")" + std::string(100, 'x') + '"' : "";
  const std::string yes = R"({"ok":true)" + output + "}\n";
  const std::string no = R"({"ok":false)" + output + "}\n";
  std::array<char, 4096> buffer{};
  uint64_t jobs = 0;
  for (ssize_t got = 0; (got = ::read(STDIN_FILENO, buffer.data(), buffer.size())) > 0;) {
    for (auto lines = std::count(buffer.begin(), buffer.begin() + got, '\n'); lines > 0; --lines) {
      const std::string& answer = argc > 1 && ++jobs % 10 == 0 ? no : yes;
      if (::write(STDOUT_FILENO, answer.data(), answer.size()) != std::ssize(answer)) return 1;
    }
  }
}
