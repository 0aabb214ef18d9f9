#include "config/job/job_file.h"

#include <algorithm>
#include <filesystem>

#include "common/error.h"
#include "config/job/job_sources.h"
#include "config/job/spec_check.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"
#include "config/text/units.h"

namespace atmost {
namespace {

std::vector<std::string> job_settings() {
  return {"name",     "input",        "count",     "job",       "format",       "delimiter",
          "encoding", "skip_rows",    "columns",   "key",       "duplicates",   "missing",
          "command",  "shell",        "handler",   "call",      "env",          "stdin",
          "workdir",  "max_parallel", "timeout",   "rate",      "halt_after",   "max_output",
          "queue",    "sync_window",  "reconcile", "guarantee", "max_attempts", "on_finish"};
}

void read_identity(const Setting& top, JobSpec& spec) {
  const Setting* name = top.find("name");
  if (name == nullptr) {
    refuse(
        "{}`name` is missing; add one such as name = \"payouts-2026-12\", under which each key "
        "runs at most once",
        top.where());
  }
  // Two spellings that look the same must not be two batches.
  spec.name = normalize_key(name->text());
  if (const Setting* key = top.find("key")) {
    spec.key = key->text();
    if (is_blank(spec.key)) key->refuse_as_not("a template such as \"{id}\", or left out");
  }
  if (const Setting* duplicates = top.find("duplicates")) {
    spec.duplicates = static_cast<Duplicates>(duplicates->choice({"refuse", "skip"}));
  }
  if (const Setting* missing = top.find("missing")) {
    spec.missing = static_cast<Missing>(missing->choice({"refuse", "keep", "cancel"}));
  }
}

void read_env(const Setting& env, JobSpec& spec) {
  if (env.type != Setting::Type::kTable) env.refuse_as_not("a table, such as { TO = \"{iban}\" }");
  for (const Setting& variable : env.items) {
    // TOML puts everything below [env] into it, where a `timeout` would silently do nothing.
    if (variable.line != env.line && is_job_setting(variable.name)) {
      refuse(
          "{}`{}` is below [env], which makes it a variable; move it above [env], or if it is "
          "one, write env = {{ ... }} on one line",
          variable.where(), variable.name);
    }
    spec.env[variable.name] = variable.text();
  }
}

void read_surroundings(const Setting& top, JobFile& file) {
  JobSpec& spec = file.spec;
  if (const Setting* text = top.find("stdin")) spec.stdin_text = text->text();
  if (const Setting* argv = top.find("reconcile")) spec.reconcile = read_argv(*argv);
  if (const Setting* argv = top.find("on_finish")) spec.on_finish = read_argv(*argv);
  std::error_code error;
  std::filesystem::path folder = std::filesystem::absolute(file.path, error).parent_path();
  if (error) refuse("{}cannot find the current folder: {}", top.where(), error.message());
  if (const Setting* workdir = top.find("workdir")) folder /= workdir->text();
  // One spelling, from wherever the file is submitted. A missing folder is for open_rows to refuse.
  const std::filesystem::path real = std::filesystem::canonical(folder, error);
  spec.workdir = error ? folder : real;
}

void read_action(const Setting& top, JobSpec& spec) {
  const Setting& action = one_of(top, {"command", "shell", "handler", "call"});
  if (action.name == "shell") {
    spec.action = Action::kShell;
    spec.script = action.text();
  } else if (action.name == "call") {
    spec.action = Action::kCall;
    spec.function = action.text();
    const Setting* workdir = top.find("workdir");
    if (workdir != nullptr && spec.reconcile.empty() && spec.on_finish.empty()) {
      refuse("{}`workdir` cannot apply to `call`, which starts no process; remove it",
             workdir->where());
    }
  } else {
    spec.action = action.name == "command" ? Action::kCommand : Action::kHandler;
    spec.argv = read_argv(action);
  }
}

void read_pacing(const Setting& top, JobSpec& spec) {
  if (const Setting* most = top.find("max_parallel")) {
    spec.max_parallel = static_cast<uint32_t>(most->integer(1, kMaxParallel));
  }
  if (const Setting* timeout = top.find("timeout")) spec.timeout = timeout->duration();
  if (const Setting* rate = top.find("rate")) {
    const auto interval = parse_rate(rate->string_value);
    if (!interval)
      rate->refuse_as_not(R"(a number of starts in a time, such as "10/s" or "500/h")");
    spec.start_interval = *interval;
  }
  if (const Setting* halt = top.find("halt_after")) spec.halt_after = halt->integer(1, kMaxCount);
  if (const Setting* most = top.find("max_output")) {
    spec.max_output_bytes = most->size_bytes(kMaxOutputBytes);
  }
  if (const Setting* queue = top.find("queue")) spec.queue = normalize_key(queue->text());
}

void read_durability(const Setting& top, JobSpec& spec) {
  spec.sync_window = spec.action == Action::kHandler || spec.action == Action::kCall ? 0 : 1;
  if (const Setting* window = top.find("sync_window")) {
    const bool automatic = window->string_value == "auto";
    if (!automatic && window->type != Setting::Type::kInteger) {
      window->refuse_as_not("a number of jobs, without quotes, or \"auto\"");
    }
    spec.sync_window = automatic ? 0 : static_cast<uint32_t>(window->integer(1, kMaxSyncWindow));
  }
  if (const Setting* guarantee = top.find("guarantee")) {
    spec.guarantee = static_cast<Guarantee>(guarantee->choice({"at-most-once", "at-least-once"}));
  }
  if (const Setting* most = top.find("max_attempts")) {
    if (spec.guarantee != Guarantee::kAtLeastOnce) {
      refuse("{}`max_attempts` applies only with guarantee = \"at-least-once\"; remove it",
             most->where());
    }
    spec.max_attempts = static_cast<uint32_t>(most->integer(1, kMaxAttempts));
  }
}

JobFile read_job_file(const Setting& top, const std::string& path) {
  top.refuse_unknown(job_settings());
  JobFile file{path};
  file.lines = lines_of(top);
  if (const Setting* env = top.find("env")) read_env(*env, file.spec);
  read_identity(top, file.spec);
  read_surroundings(top, file);
  read_job_source(top, file);
  if (file.spec.action != Action::kInline) read_action(top, file.spec);
  read_pacing(top, file.spec);
  read_durability(top, file.spec);
  check_spec(file.spec, file.lines);
  return file;
}

}  // namespace

bool is_job_setting(std::string_view name) {
  static const std::vector<std::string> known = job_settings();
  return std::find(known.begin(), known.end(), name) != known.end();
}

JobFile load_job_file(const std::string& path) { return read_job_file(load_settings(path), path); }

JobFile parse_job_file(std::string_view bytes, const std::string& path) {
  return read_job_file(parse_settings(bytes, path), path);
}

}  // namespace atmost
