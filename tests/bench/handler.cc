// A handler whose jobs are empty: it answers every line with success.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string_view>

int main() {
  constexpr std::string_view kAnswer = "{\"ok\":true}\n";
  std::array<char, 4096> buffer{};
  for (ssize_t got = 0; (got = ::read(STDIN_FILENO, buffer.data(), buffer.size())) > 0;) {
    for (auto lines = std::count(buffer.begin(), buffer.begin() + got, '\n'); lines > 0; --lines) {
      if (::write(STDOUT_FILENO, kAnswer.data(), kAnswer.size()) != std::ssize(kAnswer)) return 1;
    }
  }
}
