#include "daemon/cli/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "common/text.h"
#include "daemon/batch/halts.h"

namespace atmost::cli {
namespace {

bool starts_character(char byte) { return (byte & 0xc0) != 0x80; }

size_t characters_in(std::string_view text) {
  return std::count_if(text.begin(), text.end(), starts_character);
}

std::string_view first_characters(std::string_view text, size_t count) {
  size_t end = 0;
  for (; end < text.size() && (!starts_character(text[end]) || count-- > 0);) ++end;
  return text.substr(0, end);
}

bool is_smart_terminal(int fd) {
  const char* kind = std::getenv("TERM");
  return ::isatty(fd) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

void print_result(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size())
    fail_errno("write", "standard output");
}

void flush_results() {
  if (std::fflush(stdout) != 0 && errno != EPIPE) fail_errno("write", "standard output");
}

std::string for_terminal(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t plain = std::min(bytes.find_first_of("\n\t"), bytes.size());
    text.append(printable(bytes.substr(0, plain))).append(bytes.substr(plain, 1));
    bytes.remove_prefix(std::min(plain + 1, bytes.size()));
  }
  return text;
}

std::string counts_text(const Counts& counts) {
  std::string text;
  for (const State state : {State::kSucceeded, State::kFailed, State::kInDoubt, State::kCancelled,
                            State::kRunning, State::kPending}) {
    if (counts[state] == 0) continue;
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", grouped(counts[state]),
                        state == State::kInDoubt ? "in doubt" : name_of(state));
  }
  return text.empty() ? "no jobs" : text;
}

std::string progress_text(const StatusReport& report, size_t bar_width) {
  const Counts& counts = report.counts;
  const uint64_t ended = counts.total() - counts.unfinished();
  std::string text;
  if (bar_width > 0) {
    const size_t filled = counts.total() == 0 ? bar_width : ended * bar_width / counts.total();
    text = fmt::format("[{}{}] ", std::string(filled, '#'), std::string(bar_width - filled, '-'));
  }
  text += fmt::format("{}/{}", grouped(ended), grouped(counts.total()));
  if (report.halted_because != Halt::kNone && !report.paused) {
    text += fmt::format("  halted ({})", name_of(report.halted_because));
  } else if (report.waiting_because != Slowdown::kNone && report.phase() != "stopped") {
    const Duration wait(report.waiting_until_ns - wall_time_ns());
    text +=
        fmt::format("  {}, {}",
                    report.waiting_because == Slowdown::kCannotStart ? "jobs cannot start"
                                                                     : "told to try later",
                    wait >= 100ms ? "next try in " + span_text(seconds(wait)) : "trying one job");
  } else if (const std::optional<double> left = report.seconds_left()) {
    const double rate = report.jobs_per_second;
    text +=
        fmt::format("  {}/s  {} left",
                    rate < 10 ? fmt::format("{:.2f}", rate) : grouped(static_cast<uint64_t>(rate)),
                    span_text(*left));
  } else if (report.phase() != "running") {
    text += fmt::format("  {}", report.phase());
  }
  Counts notable = counts;
  notable[State::kSucceeded] = notable[State::kPending] = 0;
  return notable.total() == 0 ? text : text + "  " + counts_text(notable);
}

void Table::add(std::vector<std::string> cells) {
  constexpr size_t kWidestPadding = 48;  // one long key should not push every row aside
  widths_.resize(std::max(widths_.size(), cells.size()));
  for (size_t i = 0; i < cells.size(); ++i) {
    widths_[i] = std::max(widths_[i], std::min(characters_in(cells[i]), kWidestPadding));
  }
  rows_.push_back(std::move(cells));
}

std::string Table::take() {
  std::string text;
  for (std::vector<std::string>& cells : std::exchange(rows_, {})) {
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    for (size_t i = 0; i < cells.size(); ++i) {
      text += cells[i];
      if (i + 1 < cells.size())
        text.append(2 + widths_[i] - std::min(widths_[i], characters_in(cells[i])), ' ');
    }
    text += '\n';
  }
  return text;
}

Screen::Screen(int fd, bool may_redraw) : fd_(fd), redraws_(may_redraw && is_smart_terminal(fd)) {}

void Screen::show(const std::vector<std::string>& lines) {
  winsize size{};
  if (!redraws_ || ::ioctl(fd_, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row < 2) {
    size = {.ws_row = 50, .ws_col = 120};
  }
  // The cursor rests at the start of the first line, so that a message from elsewhere
  // overwrites the display instead of displacing it.
  std::string text = redraws_ && shown_ > 0 ? "\r\x1b[J" : "";
  shown_ = redraws_ ? std::min<size_t>(lines.size(), size.ws_row - 1) : lines.size();
  for (size_t i = 0; i < shown_; ++i) {
    text += redraws_ ? first_characters(lines[i], size.ws_col - 1) : lines[i];
    text += '\n';
  }
  if (redraws_ && shown_ > 0) text += fmt::format("\x1b[{}A", shown_);
  // Progress that cannot be shown is no reason to stop.
  [[maybe_unused]] const ssize_t written = ::write(fd_, text.data(), text.size());
}

}  // namespace atmost::cli
