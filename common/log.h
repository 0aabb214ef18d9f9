// Messages for the operator, through spdlog, whose headers are too heavy to include everywhere.
#pragma once

#include <fmt/core.h>

#include <functional>
#include <string>

namespace atmost::log {

enum class Level { kInfo, kWarning, kError };

// Sends messages to standard error as "program: message". Without it they go to spdlog's default.
void to_stderr(const std::string& program);

void write(Level level, const std::string& message);

template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void warn(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

// Runs a program's `body`, and turns whatever it throws into a message and an exit code.
int exit_code_of(const std::function<int()>& body);

}  // namespace atmost::log
