#include "config/job/spec_check.h"

#include <algorithm>

#include "common/error.h"
#include "config/job/http_check.h"
#include "config/job/job_settings.h"
#include "config/job/spec_templates.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class SpecChecker {
 public:
  SpecChecker(const JobSpec& spec, const SettingLines& lines) : spec_(spec), lines_(lines) {}

  template <class Type>
  void check_setting(const Declared<Type>& declared) const {
    const bool differs = !declared.has_default(spec_);
    if (differs) require_none(declared.name, Type::problem(spec_.*declared.member));
    // An empty table says nothing, and a value that was filled in says nothing either.
    const bool written = lines_.lines.contains(declared.name);
    bool given = differs || (written && !std::is_same_v<Type, setting_type::Variables>);
    if constexpr (requires { Type::kFilledIn; }) given = written;
    if (given) require_none(declared.name, declared.scope(spec_));
  }

  void check_required() const {
    require_none("name", setting_type::Name::problem(spec_.name));
    require_none("workdir", setting_type::Folder::problem(spec_.workdir));
  }

  void check_variables() const {
    for (const auto& [name, value] : spec_.env) {
      const std::string setting = "env." + name;
      require_none(setting, setting_type::Text::problem(name + value));
      require(!name.empty() && name.find('=') == std::string::npos, setting,
              "is not a name that a variable can have");
      require(name != "ATMOST_BATCH" && name != "ATMOST_KEY" && name != "ATMOST_ATTEMPT", setting,
              "is set by atmost; choose another name");
    }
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
    require_none(action == Action::kHandler ? "handler" : "command",
                 setting_type::Argv::problem(spec_.argv));
    if (action == Action::kCall) check_name(spec_.function, "call", lines_.at("call"));
  }

  void check_codes() const {
    const std::vector<uint32_t> doubt_on = spec_.doubt_on.value_or(std::vector<uint32_t>());
    constexpr std::string_view kNoExitCode = "has a number above 255, which no exit code is";
    const uint32_t most = spec_.http ? setting_type::Codes::kMost : 255;
    require(spec_.retry_on.empty() || spec_.retry_on.back() <= most, "retry_on", kNoExitCode);
    require(doubt_on.empty() || doubt_on.back() <= most, "doubt_on", kNoExitCode);
    for (const uint32_t code : spec_.retry_on) {
      require(!std::binary_search(doubt_on.begin(), doubt_on.end(), code), "doubt_on",
              fmt::format("has {}, as `retry_on` does; keep it there only if it certainly means "
                          "that nothing was done",
                          code));
    }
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

  void require_none(const std::string& setting, std::string_view complaint) const {
    require(complaint.empty(), setting, complaint);
  }

  const JobSpec& spec_;
  const SettingLines& lines_;
};

}  // namespace

void check_name(std::string_view name, std::string_view setting, std::string_view where) {
  const std::string problem = setting_type::Name::problem(std::string(name));
  if (!problem.empty()) refuse("{}`{}` {}", where, setting, problem);
}

void check_spec(const JobSpec& spec, const SettingLines& lines) {
  const SpecChecker checker(spec, lines);
  checker.check_required();
  visit_stored_settings([&](const auto& declared) { checker.check_setting(declared); });
  checker.check_variables();
  checker.check_action();
  checker.check_codes();
  check_http(spec, lines);
  checker.check_templates();
}

}  // namespace atmost
