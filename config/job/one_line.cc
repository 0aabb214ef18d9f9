#include "config/job/one_line.h"

#include <algorithm>
#include <filesystem>

#include "common/error.h"
#include "common/text.h"
#include "config/job/interpreters.h"
#include "config/job/spec_check.h"
#include "config/job/spec_templates.h"
#include "config/text/json_number.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr int64_t kOneLineHaltStreak = 5;

Setting typed_setting(Setting::Type type, std::string name, std::string text = "") {
  static const auto origin = std::make_shared<const std::string>(kCommandLineOrigin);
  return {origin, 0, std::move(name), type, std::move(text)};
}

void forget_lines(Setting& setting) {
  setting.line = 0;
  for (Setting& item : setting.items) {
    if (setting.type == Setting::Type::kList) item.name = setting.name;
    forget_lines(item);
  }
}

// TOML would drop a comment behind a value, and the plus of a phone number.
bool means_what_was_typed(const Setting& value, const std::string& text) {
  if (value.type == Setting::Type::kText) return text.front() == text.back();
  if (value.type == Setting::Type::kList || value.type == Setting::Type::kTable) return true;
  return text == "true" || text == "false" || is_json_number(text);
}

Setting typed_value(const std::string& name, const std::string& text) {
  Setting as_text = typed_setting(Setting::Type::kText, name, text);
  if (text == "{}" || !is_utf8(text) || printable(text) != text) return as_text;
  Setting value;
  try {
    value = parse_settings("value = " + text, kCommandLineOrigin).items.at(0);
  } catch (const Error&) {
    return as_text;
  }
  if (!means_what_was_typed(value, text)) return as_text;
  if (value.type != Setting::Type::kText) value.string_value = text;
  value.name = name;
  forget_lines(value);
  return value;
}

void add_typed(Setting& table, Setting item) {
  if (table.find(item.name) != nullptr) {
    refuse("{}`{}` is given twice; keep one", table.where(), excerpt(item.name));
  }
  table.items.push_back(std::move(item));
}

Setting& inner_table(Setting& table, const std::string& name) {
  for (Setting& item : table.items) {
    if (item.name == name && item.type == Setting::Type::kTable) return item;
  }
  add_typed(table, typed_setting(Setting::Type::kTable, name));
  return table.items.back();
}

// Puts `placeholder` for each {} in the texts of `setting`. Returns whether there was one.
bool fill_empty_braces(Setting& setting, std::string_view placeholder) {
  bool found = false;
  for (Setting& item : setting.items) found |= fill_empty_braces(item, placeholder);
  if (setting.type != Setting::Type::kText) return found;
  std::string filled;
  for (std::string_view rest = setting.string_value; !rest.empty();) {
    const bool empty = rest.starts_with("{}");
    const size_t length = empty || rest.starts_with("{{") ? 2 : 1;
    filled += empty ? placeholder : rest.substr(0, length);
    found |= empty;
    rest.remove_prefix(length);
  }
  setting.string_value = std::move(filled);
  return found;
}

Setting typed_command(const std::vector<std::string>& words) {
  Setting command = typed_setting(Setting::Type::kList, "command");
  const std::vector<std::string_view> scripts = find_scripts(words);
  for (size_t i = 0; i < words.size(); ++i) {
    Setting word = typed_setting(Setting::Type::kText, "command", words[i]);
    command.items.push_back(word);
    if (scripts[i].empty() || !fill_empty_braces(word, "")) continue;
    refuse(
        "{}{{}} is inside a script, where a line could run as code; {}, or write {{{{}}}} for "
        "braces",
        command.where(),
        scripts[i] == kRemoteScript
            ? "give --set 'stdin={}' and read the line there"
            : "pass the line as an argument, as in sh -c 'gzip \"$1\"' sh {}");
  }
  return command;
}

// Its first line is no job, and a job's values need not be on one line.
bool reads_a_table(const JobFile& file) {
  const InputOptions& options = file.input_options;
  const std::vector<std::string> used = SpecTemplates(file.spec, file.lines).used_columns();
  if (std::any_of(used.begin(), used.end(), [](const auto& name) { return name != "line"; }) ||
      options.delimiter || !options.columns.empty()) {
    return true;
  }
  if (options.format) return options.format != Format::kLines;
  const std::string extension =
      fold_case(std::filesystem::path(file.input_path).extension().string());
  return extension == ".csv" || extension == ".tsv" || extension == ".tab" ||
         extension == ".json" || extension.starts_with(".xls");
}

// `braces` says whether any template had {}.
void give_jobs_their_line(JobFile& file, bool braces) {
  JobSpec& spec = file.spec;
  const bool lacks_values = takes_no_values(spec);
  const bool appends = lacks_values && spec.action == Action::kCommand;
  if (file.count) {
    if (appends) spec.argv.emplace_back("{n}");
  } else if (!reads_a_table(file)) {
    if (appends) spec.argv.emplace_back("{line}");
    if (braces || lacks_values) file.input_options.format = Format::kLines;
  } else if (braces || (appends && spec.key.empty())) {
    refuse(
        "{}the input is read as a table, whose rows are not lines; name the columns that the "
        "command takes, as in -- ./pay '{{iban}}' '{{amount}}'. To run every line, a header too, "
        "name no column and give --set format=lines",
        file.lines.at("command"));
  }
}

}  // namespace

Setting settings_of_words(const std::vector<std::string>& settings) {
  Setting top = typed_setting(Setting::Type::kTable, "");
  for (const std::string& word : settings) {
    const size_t equals = word.find('=');
    std::string_view name = trim(std::string_view(word).substr(0, equals));
    if (equals == std::string::npos || name.empty() ||
        std::count(name.begin(), name.end(), '.') >= static_cast<int>(kMaxSettingsDepth)) {
      refuse("--set takes NAME=VALUE, such as timeout=30s, and not \"{}\"", excerpt(word));
    }
    Setting* table = &top;
    for (size_t dot = name.find('.'); dot != std::string_view::npos; dot = name.find('.')) {
      table = &inner_table(*table, std::string(name.substr(0, dot)));
      name.remove_prefix(dot + 1);
    }
    add_typed(*table, typed_value(std::string(name), word.substr(equals + 1)));
  }
  return top;
}

bool takes_no_values(const JobSpec& spec) {
  if (spec.action != Action::kCommand && spec.action != Action::kShell) return false;
  const SpecTemplates templates(spec, {});
  for (const TemplateList* list : {&templates.argv, &templates.env, &templates.stdin_text}) {
    for (const SettingTemplate& item : *list) {
      if (!item.text.placeholders().empty()) return false;
    }
  }
  return true;
}

JobFile job_of_line(const OneLine& line) {
  Setting top = settings_of_words(line.settings);
  const auto has_any = [&](std::initializer_list<std::string_view> names) {
    return std::any_of(names.begin(), names.end(), [&](auto name) { return top.find(name); });
  };
  add_typed(top, typed_setting(Setting::Type::kText, "name", line.name));
  if (line.key) add_typed(top, typed_setting(Setting::Type::kText, "key", *line.key));
  if (line.input || !has_any({"input", "count", "job"})) {
    add_typed(top, typed_setting(Setting::Type::kText, "input", line.input.value_or("-")));
  }
  if (!line.command.empty()) add_typed(top, typed_command(line.command));
  if (!has_any({"command", "shell", "handler", "call", "http", "job"})) {
    refuse("there is nothing to run; end the line with -- and a command, as in -- ./send {{}}");
  }
  if (!has_any({"halt_streak"})) {
    add_typed(top, typed_setting(Setting::Type::kInteger, "halt_streak"));
    top.items.back().integer_value = kOneLineHaltStreak;
  }

  bool braces = false;
  const std::string_view placeholder = has_any({"count"}) ? "{n}" : "{line}";
  for (Setting& item : top.items) {
    for (const char* name : {"key", "command", "shell", "env", "stdin", "reconcile", "http"}) {
      if (item.name == name) braces |= fill_empty_braces(item, placeholder);
    }
  }
  JobFile file = read_job_file(top, kCommandLineOrigin);
  if (file.spec.action != Action::kInline) give_jobs_their_line(file, braces);
  check_spec(file.spec, file.lines);
  return file;
}

}  // namespace atmost
