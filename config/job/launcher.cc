#include "config/job/launcher.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "common/error.h"

namespace atmost {
namespace {

bool sets_variable_of(const std::vector<std::string>& settings, std::string_view setting) {
  const std::string_view name = setting.substr(0, setting.find('=') + 1);
  return std::any_of(settings.begin(), settings.end(),
                     [&](const std::string& each) { return each.starts_with(name); });
}

// A file and not a pipe, so that a job which reads nothing blocks nobody.
Fd memory_file_with(std::string_view text) {
  Fd fd(::memfd_create("stdin", MFD_CLOEXEC));
  if (!fd || ::pwrite(fd.get(), text.data(), text.size(), 0) != static_cast<ssize_t>(text.size())) {
    fail_errno("prepare", "a job's standard input");
  }
  return fd;
}

// A worker may inherit the database's address from the shell or the unit that starts it. The
// variable stays set, so that a job's own `atmost` is refused, and does not run without a database.
std::string_view without_database_password(std::string_view setting) {
  if (!setting.starts_with("ATMOST_DATABASE=")) return setting;
  const size_t user = setting.find("://");
  const size_t at = setting.rfind('@');
  const bool in_url = user != std::string_view::npos && at != std::string_view::npos &&
                      setting.find(':', user + 1) < at;
  const bool has_password = in_url || setting.find("password") != std::string_view::npos;
  return has_password ? "ATMOST_DATABASE=withheld" : setting;
}

}  // namespace

void add_job_variables(Invocation& invocation, std::string_view key, uint32_t attempt) {
  invocation.env.push_back(std::string("ATMOST_KEY=").append(key));
  invocation.env.push_back("ATMOST_ATTEMPT=" + std::to_string(attempt));
}

Launcher::Launcher(const JobSpec& spec)
    : workdir_(spec.workdir), null_(File::open("/dev/null", O_RDONLY)) {
  const std::vector<std::string> ours = {"ATMOST_BATCH=" + spec.name, "PWD=" + spec.workdir};
  for (char** setting = environ; *setting != nullptr; ++setting) {
    if (!sets_variable_of(ours, *setting))
      base_environment_.emplace_back(without_database_password(*setting));
  }
  base_environment_.insert(base_environment_.end(), ours.begin(), ours.end());
}

void Launcher::build_environment(const std::vector<std::string>& added) {
  environment_.clear();
  search_path_ = "/usr/local/bin:/usr/bin:/bin";
  const auto add = [&](const std::string& setting) {
    environment_.push_back(const_cast<char*>(setting.c_str()));
    if (setting.starts_with("PATH=")) search_path_ = std::string_view(setting).substr(5);
  };
  for (const std::string& setting : base_environment_) {
    if (!sets_variable_of(added, setting)) add(setting);
  }
  for (const std::string& setting : added) add(setting);
  environment_.push_back(nullptr);
}

// Empty if there is no such program, which exec then reports.
const std::string& Launcher::locate(const std::string& program) {
  if (program.find('/') != std::string::npos) return program;
  if (program != looked_up_ || search_path_ != looked_up_in_ || located_.empty()) {
    looked_up_ = program;
    looked_up_in_ = search_path_;
    located_ = find_program(program, workdir_, search_path_).value_or("");
  }
  return located_;
}

std::unique_ptr<Child> Launcher::start(const Invocation& invocation, Launch streams) {
  argv_.clear();
  for (const std::string& word : invocation.argv) argv_.push_back(const_cast<char*>(word.c_str()));
  argv_.push_back(nullptr);
  build_environment(invocation.env);
  const Fd input = invocation.stdin_text ? memory_file_with(*invocation.stdin_text) : Fd();
  if (streams.input < 0) streams.input = input ? input.get() : null_.fd();
  streams.program = locate(invocation.argv.at(0)).c_str();
  streams.argv = argv_.data();
  streams.environment = environment_.data();
  streams.workdir = workdir_.c_str();
  return std::make_unique<Child>(death_pipe_, streams);
}

}  // namespace atmost
