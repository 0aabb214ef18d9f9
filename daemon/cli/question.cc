#include "daemon/cli/question.h"

#include <unistd.h>

#include <array>
#include <cerrno>

#include "common/os/file.h"
#include "config/text/unicode.h"

namespace atmost::cli {
namespace {

Fd open_terminal() {
  constexpr int kFlags = O_RDWR | O_NOCTTY | O_CLOEXEC;
  std::array<char, 256> path{};
  Fd terminal;
  if (::ttyname_r(STDIN_FILENO, path.data(), path.size()) == 0) {
    terminal.reset(::open(path.data(), kFlags));
  }
  if (!terminal) terminal.reset(::open("/dev/tty", kFlags));
  return terminal;
}

bool show_whole(int fd, std::string_view text) {
  while (!text.empty()) {
    const ssize_t put = ::write(fd, text.data(), text.size());
    if (put < 0 && errno != EINTR) return false;
    text.remove_prefix(std::max<ssize_t>(put, 0));
  }
  return true;
}

// Empty if the terminal ends before the line does.
std::string read_typed_line(int fd) {
  std::string line;
  for (char c = 0; ::read(fd, &c, 1) == 1; line += c) {
    if (c == '\n' || c == '\r') return line;
  }
  return "";
}

}  // namespace

std::optional<bool> ask_on_terminal(const std::string& facts, const std::string& question) {
  const Fd terminal = open_terminal();
  if (!terminal || ::isatty(STDERR_FILENO) == 0) show_whole(STDERR_FILENO, facts);
  if (!terminal || !show_whole(terminal.get(), facts + question + " [y/N] ")) return std::nullopt;
  const std::string answer = fold_case(trim(read_typed_line(terminal.get())));
  return answer == "y" || answer == "yes";
}

}  // namespace atmost::cli
