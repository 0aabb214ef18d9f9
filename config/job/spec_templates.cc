#include "config/job/spec_templates.h"

#include <fmt/core.h>

#include <set>

#include "config/job/http_check.h"
#include "config/job/interpreters.h"
#include "config/job/script.h"
#include "config/keys/keys.h"

namespace atmost {
namespace {

SettingTemplate parse_setting(const std::string& text, const std::string& where,
                              std::string_view variable = "") {
  if (variable.empty()) return {where, Template::parse(text, where)};
  return {where, Template::literal(script_text(text)), text, variable};
}

std::string with_doubled_braces(std::string_view text) {
  std::string out;
  for (const char c : text) out.append(c == '{' || c == '}' ? 2 : 1, c);
  return out;
}

}  // namespace

TemplateList parse_argv(const std::vector<std::string>& argv, const std::string& setting,
                        const SettingLines& lines) {
  const auto scripts = find_scripts(argv);
  TemplateList list;
  for (size_t i = 0; i < argv.size(); ++i) {
    list.push_back(parse_setting(argv[i], lines.at(fmt::format("{}.{}", setting, i)), scripts[i]));
  }
  return list;
}

TemplateList parse_shell(const std::string& script, const std::string& setting,
                         const SettingLines& lines) {
  const std::string where = lines.at(setting);
  return {parse_setting("/bin/sh", where), parse_setting("-c", where),
          parse_setting(script, where, kShellVariable)};
}

void bind_templates(TemplateList& list, const ColumnIndex& columns, const JobSpec& spec) {
  for (SettingTemplate& item : list) {
    item.text.bind(columns, item.where);
    check_script(item.script, item.variable, columns, spec.env, item.where);
  }
}

SpecTemplates::SpecTemplates(const JobSpec& spec, const SettingLines& lines) {
  if (!spec.key.empty()) key.push_back(parse_setting(spec.key, lines.at("key")));
  if (spec.action == Action::kShell) argv = parse_shell(spec.script, "shell", lines);
  if (spec.action == Action::kCommand) argv = parse_argv(spec.argv, "command", lines);
  if (spec.action == Action::kHandler) argv = parse_argv(spec.argv, "handler", lines);
  for (const auto& [name, value] : spec.env) {
    env.push_back(parse_setting(with_doubled_braces(name) + "=" + value, lines.at("env." + name)));
  }
  if (spec.stdin_text) stdin_text.push_back(parse_setting(*spec.stdin_text, lines.at("stdin")));
  reconcile = parse_argv(spec.reconcile, "reconcile", lines);
  requests = http_requests_of(spec, lines);
  checked_columns = spec.expect.columns();
}

void SpecTemplates::bind(const ColumnIndex& columns, const JobSpec& spec) {
  // A handler's script is never near a value, so whatever braces it has are its own.
  if (spec.action != Action::kHandler) bind_templates(argv, columns, spec);
  for (TemplateList* list : {&key, &env, &stdin_text, &reconcile}) {
    bind_templates(*list, columns, spec);
  }
  for (HttpRequestBuilder& request : requests) request.bind(columns);
}

std::vector<std::string> SpecTemplates::used_columns() const {
  std::set<std::string> used;
  for (const std::string& column : checked_columns) used.insert(fold_column(column));
  for (const TemplateList* list : {&key, &argv, &env, &stdin_text, &reconcile}) {
    for (const SettingTemplate& item : *list) {
      for (const auto& placeholder : item.text.placeholders()) {
        used.insert(fold_column(placeholder.name));
      }
    }
  }
  for (const HttpRequestBuilder& request : requests) {
    for (const HttpText::Field& field : request.fields()) {
      if (field.is_column()) used.insert(fold_column(field.name));
    }
  }
  return {used.begin(), used.end()};
}

}  // namespace atmost
