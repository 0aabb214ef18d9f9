#include "config/job/job_file.h"

#include <filesystem>

#include "common/error.h"
#include "config/job/job_settings.h"
#include "config/job/spec_check.h"

namespace atmost {
namespace {

// TOML puts everything below [env] into it, where a `timeout` would silently do nothing.
void refuse_settings_below(const Setting& env) {
  for (const Setting& variable : env.items) {
    if (variable.line == env.line || !is_job_setting(variable.name)) continue;
    refuse(
        "{}`{}` is below [env], which makes it a variable; move it above [env], or if it is "
        "one, write env = {{ ... }} on one line",
        variable.where(), variable.name);
  }
}

JobSpec read_stored_settings(const Setting& top) {
  if (const Setting* env = top.find("env")) refuse_settings_below(*env);
  if (top.find("name") == nullptr) {
    refuse(
        "{}`name` is missing; add one such as name = \"payouts-2026-12\", under which each key "
        "runs at most once",
        top.where());
  }
  JobSpec spec;
  visit_stored_settings([&]<class Type>(const Declared<Type>& declared) {
    if (const Setting* given = top.find(declared.name)) spec.*declared.member = Type::read(*given);
  });
  return spec;
}

std::string absolute_workdir(const Setting& top, const std::string& path,
                             const std::string& workdir) {
  std::error_code error;
  std::filesystem::path folder = std::filesystem::absolute(path, error).parent_path();
  if (error) refuse("{}cannot find the current folder: {}", top.where(), error.message());
  if (!workdir.empty()) folder /= workdir;
  // Links stay as written, since one may be moved to a new release. Only the file system knows
  // where
  // `..` leads. A missing folder is for open_rows to refuse.
  std::filesystem::path plain;
  for (const std::filesystem::path& part : folder) {
    if (!part.empty() && part != ".") plain /= part;
    if (part != "..") continue;
    plain = std::filesystem::canonical(plain, error);
    if (error) return folder;
  }
  return plain;
}

void read_action(const Setting& top, JobSpec& spec) {
  const Setting& action = one_of(top, {"command", "shell", "handler", "call", "http"});
  if (action.name == "shell") {
    spec.action = Action::kShell;
  } else if (action.name == "call") {
    spec.action = Action::kCall;
  } else if (action.name == "http") {
    spec.action = Action::kHttp;
    if (top.find("timeout") == nullptr) spec.timeout = kDefaultHttpTimeout;
    if (!spec.halt_streak) spec.halt_streak = 5;
  } else {
    spec.action = action.name == "command" ? Action::kCommand : Action::kHandler;
    spec.argv = setting_type::Argv::read(action);
  }
  const bool quick = spec.action != Action::kCommand && spec.action != Action::kShell;
  if (quick && top.find("sync_window") == nullptr) spec.sync_window = 0;
}

}  // namespace

JobFile read_job_file(const Setting& top, const std::string& path) {
  top.refuse_unknown(job_setting_names());
  JobSpec spec = read_stored_settings(top);
  spec.workdir = absolute_workdir(top, path, spec.workdir);
  JobSource source = read_job_source(top, path, spec);
  if (spec.action != Action::kInline) read_action(top, spec);
  JobFile file{std::move(source), path, std::move(spec), lines_of(top)};
  check_spec(file.spec, file.lines);
  return file;
}

JobFile load_job_file(const std::string& path) { return read_job_file(load_settings(path), path); }

JobFile parse_job_file(std::string_view bytes, const std::string& path) {
  return read_job_file(parse_settings(bytes, path), path);
}

}  // namespace atmost
