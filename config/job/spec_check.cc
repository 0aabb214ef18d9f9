#include "config/job/spec_check.h"

#include <algorithm>

#include "common/error.h"
#include "common/text.h"
#include "config/job/spec_templates.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class SpecChecker {
 public:
  SpecChecker(const JobSpec& spec, const SettingLines& lines) : spec_(spec), lines_(lines) {}

  void check_texts() const {
    check_name(spec_.name, "name", lines_.at("name"));
    check_name(spec_.queue, "queue", lines_.at("queue"));
    require_text("key", spec_.key);
    require(spec_.key.size() <= kMaxKeyBytes / 8, "key", "is too long");
    require_text("shell", spec_.script);
    require_text("stdin", spec_.stdin_text.value_or(""));
    require_text("workdir", spec_.workdir);
    require(spec_.workdir.starts_with('/'), "workdir", "must be an absolute path");
    require_argv(spec_.action == Action::kHandler ? "handler" : "command", spec_.argv);
    require_argv("reconcile", spec_.reconcile);
    require_argv("on_finish", spec_.on_finish);
    for (const auto& [name, value] : spec_.env) {
      const std::string setting = "env." + name;
      require_text(setting, name + value);
      require(!name.empty() && name.find('=') == std::string::npos, setting,
              "is not a name that a variable can have");
      require(name != "ATMOST_BATCH" && name != "ATMOST_KEY" && name != "ATMOST_ATTEMPT", setting,
              "is set by atmost; choose another name");
    }
  }

  void check_numbers() const {
    const auto in_range = [](auto time) {
      return time.count() >= 0 && time.count() <= kMaxDurationNs;
    };
    require(spec_.max_parallel <= kMaxParallel, "max_parallel", "is out of range");
    require(in_range(spec_.timeout), "timeout", "is out of range");
    require(in_range(spec_.start_interval), "rate", "is out of range");
    require(spec_.halt_after <= kMaxCount, "halt_after", "is out of range");
    require(spec_.max_output_bytes <= kMaxOutputBytes, "max_output", "is out of range");
    require(spec_.sync_window <= kMaxSyncWindow, "sync_window", "is out of range");
    require(spec_.max_attempts >= 1 && spec_.max_attempts <= kMaxAttempts, "max_attempts",
            "is out of range");
  }

  void check_action() const {
    const Action action = spec_.action;
    const bool has_argv = action == Action::kCommand || action == Action::kHandler;
    require(has_argv != spec_.argv.empty(), "command", "does not fit the kind of job");
    require(action != Action::kShell || !is_blank(spec_.script), "shell", "is empty");
    require(action == Action::kShell || spec_.script.empty(), "shell",
            "does not fit the kind of job");
    require(action == Action::kCall || spec_.function.empty(), "call",
            "does not fit the kind of job");
    require(action != Action::kHandler || !spec_.stdin_text, "stdin",
            "cannot apply to a `handler`, which reads its jobs there; remove it");
    if (action != Action::kCall) return;
    check_name(spec_.function, "call", lines_.at("call"));
    constexpr std::string_view kNoProcess =
        "cannot apply to `call`, which starts no process; remove it";
    require(spec_.env.empty(), "env", kNoProcess);
    require(!spec_.stdin_text, "stdin", kNoProcess);
    require(spec_.timeout.count() == 0 || spec_.guarantee == Guarantee::kAtLeastOnce, "timeout",
            "cannot stop a `call`; it applies only with guarantee = \"at-least-once\", where it "
            "lets another worker repeat the job");
  }

  void check_templates() const {
    const SpecTemplates templates(spec_, lines_);
    require(spec_.key.empty() || !templates.key[0].text.placeholders().empty(), "key",
            "names no column, so every row would have the same key; put the column in braces, as "
            "in \"{id}\"");
    if (spec_.action != Action::kHandler) return;
    for (const TemplateList* list : {&templates.argv, &templates.env}) {
      for (const SettingTemplate& item : *list) {
        if (item.text.placeholders().empty()) continue;
        refuse(
            "{}a `handler` serves many jobs, so it and its `env` cannot use {{{}}}; read the "
            "value from the \"row\" of each request",
            item.where, excerpt(item.text.placeholders()[0].name));
      }
    }
  }

 private:
  void require(bool holds, const std::string& setting, std::string_view complaint) const {
    if (!holds) refuse("{}`{}` {}", lines_.at(setting), excerpt(setting), complaint);
  }

  void require_text(const std::string& setting, std::string_view text) const {
    require(is_utf8(text) && text.find('\0') == text.npos, setting, "must be UTF-8 without a NUL");
  }

  void require_argv(const std::string& setting, const std::vector<std::string>& argv) const {
    require(argv.empty() || !argv[0].empty(), setting, "must start with a program");
    for (const std::string& argument : argv) {
      require_text(setting, argument);
      require(argument.size() <= kMaxArgumentBytes, setting,
              "has an argument that is longer than the limit of 128 KiB");
    }
  }

  const JobSpec& spec_;
  const SettingLines& lines_;
};

}  // namespace

void check_name(std::string_view name, std::string_view setting, std::string_view where) {
  if (name.empty() || name.size() > kMaxNameBytes || !is_utf8(name) || printable(name) != name ||
      normalize_key(name) != name || name[0] == '-') {
    refuse("{}`{}` must be printable text of 1 to {} bytes that does not start with a dash", where,
           setting, kMaxNameBytes);
  }
}

void check_spec(const JobSpec& spec, const SettingLines& lines) {
  const SpecChecker checker(spec, lines);
  checker.check_texts();
  checker.check_numbers();
  checker.check_action();
  checker.check_templates();
}

}  // namespace atmost
