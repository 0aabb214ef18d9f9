#include "common/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>

#include "common/error.h"

namespace atmost::log {
namespace {

// Not made spdlog's default, which may belong to a program that uses our library.
std::shared_ptr<spdlog::logger> stderr_logger;

}  // namespace

void to_stderr(const std::string& program) {
  auto logger =
      std::make_shared<spdlog::logger>(program, std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_pattern("%n: %v");
  stderr_logger = logger;
}

void write(Level level, const std::string& message) {
  constexpr std::array kLevels = {spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  spdlog::logger* logger = stderr_logger ? stderr_logger.get() : spdlog::default_logger_raw();
  logger->log(kLevels[static_cast<size_t>(level)], spdlog::string_view_t(message));
}

int exit_code_of(const std::function<int()>& body) {
  try {
    return body();
  } catch (const Error& error) {
    write(Level::kError, error.what());
    return static_cast<int>(error.fault());
  } catch (const std::exception& error) {
    write(Level::kError, error.what());
    return static_cast<int>(Fault::kUnusable);
  }
}

}  // namespace atmost::log
