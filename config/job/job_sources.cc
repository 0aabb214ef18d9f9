#include "config/job/job_sources.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "common/error.h"
#include "config/job/job_settings.h"
#include "config/job/spec_templates.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

std::string spelled(std::string_view name) {
  if (name == "http") return "[http]";
  return name == "job" ? "[[job]]" : fmt::format("`{}`", name);
}

void note_lines_within(const Setting& table, const std::string& path, SettingLines& lines) {
  for (const Setting& item : table.items) {
    const std::string item_path = path + "." + item.name.substr(0, 64);
    lines.lines[item_path] = item.line;
    if (item.type == Setting::Type::kTable) note_lines_within(item, item_path, lines);
  }
}

InputOptions read_input_options(const Setting& top, bool has_input) {
  InputOptions options;
  visit_input_settings(options, [&](const char* name, auto& value, auto read) {
    const Setting* option = top.find(name);
    if (option == nullptr) return;
    if (!has_input) refuse("{}`{}` applies only to an `input`; remove it", option->where(), name);
    value = read(*option);
  });
  if (options.delimiter && options.format && options.format != Format::kCsv &&
      options.format != Format::kTsv) {
    refuse("{}`delimiter` cannot apply to this `format`; remove it",
           top.find("delimiter")->where());
  }
  return options;
}

InlineJob read_inline_job(const Setting& table, const Setting& top, const JobSpec& spec) {
  for (const Setting& item : table.items) {
    if (item.name == "key" || item.name == "command" || item.name == "shell") continue;
    if (!is_job_setting(item.name) || top.find(item.name) != nullptr) continue;
    refuse("{}`{}` is a setting of the whole batch; move it above the first [[job]]", item.where(),
           item.name);
  }
  table.refuse_unknown({"key", "command", "shell"});
  const Setting* key = table.find("key");
  if (key == nullptr) refuse("{}this [[job]] has no `key`; give it one", table.where());
  InlineJob job{table.line, normalize_key(key->text())};
  if (job.key.empty()) refuse("{}empty key; give each [[job]] its own", key->where());

  const Setting& action = one_of(table, {"command", "shell"});
  const bool shell = action.name == "shell";
  if (shell && is_blank(action.text())) refuse("{}`shell` is empty", action.where());
  TemplateList argv =
      shell ? parse_shell(action.text(), "shell", lines_of(table))
            : parse_argv(setting_type::Argv::read(action), "command", lines_of(table));
  bind_templates(argv, ColumnIndex({"key"}), spec);
  const std::string_view value = job.key;
  size_t total = 0;
  for (const SettingTemplate& item : argv) {
    if ((total += item.text.expanded_size({&value, 1})) > kMaxInvocationBytes) {
      refuse("{}the command is longer than the limit of {} bytes", item.where, kMaxInvocationBytes);
    }
    item.text.append_to(job.argv.emplace_back(), {&value, 1});
  }
  if (shell) job.script = std::exchange(job.argv, {}).back();
  return job;
}

std::vector<InlineJob> read_inline_jobs(const Setting& list, const Setting& top, JobSpec& spec) {
  if (list.type != Setting::Type::kList) list.refuse_as_not("written [[job]], in double brackets");
  for (const char* name : {"key", "command", "shell", "handler", "call", "http"}) {
    if (const Setting* extra = top.find(name)) {
      refuse("{}`{}` conflicts with [[job]], where each job has its own key and command; remove it",
             extra->where(), name);
    }
  }
  spec.action = Action::kInline;
  spec.key = "{key}";
  std::vector<InlineJob> jobs;
  jobs.reserve(list.items.size());
  for (const Setting& table : list.items) jobs.push_back(read_inline_job(table, top, spec));
  return jobs;
}

}  // namespace

const Setting& one_of(const Setting& table, std::initializer_list<std::string_view> names) {
  const Setting* found = nullptr;
  for (const Setting& item : table.items) {
    if (std::find(names.begin(), names.end(), item.name) == names.end()) continue;
    if (found != nullptr) {
      refuse("{}{} conflicts with {} on line {}; keep one of them", item.where(),
             spelled(item.name), spelled(found->name), found->line);
    }
    found = &item;
  }
  if (found != nullptr) return *found;
  std::string list;
  for (const std::string_view name : names) list += (list.empty() ? "" : ", ") + spelled(name);
  refuse("{}a setting is missing; add one of {}", table.where(), list);
}

SettingLines lines_of(const Setting& table) {
  SettingLines lines{*table.origin};
  for (const Setting& item : table.items) {
    lines.lines[item.name] = item.line;
    for (size_t i = 0; i < item.items.size(); ++i) {
      const bool listed = item.type == Setting::Type::kList;
      lines.lines[item.name + "." + (listed ? std::to_string(i) : item.items[i].name)] =
          item.items[i].line;
    }
    if (item.name == "http") note_lines_within(item, item.name, lines);
  }
  return lines;
}

JobSource read_job_source(const Setting& top, const std::string& path, JobSpec& spec) {
  const Setting& chosen = one_of(top, {"input", "count", "job"});
  JobSource source{.input_options = read_input_options(top, chosen.name == "input")};
  if (chosen.name == "input") {
    const std::string& input = chosen.text();
    if (input.empty()) chosen.refuse_as_not("a file, or \"-\" for standard input");
    source.input_path =
        input == "-" ? input : (std::filesystem::path(path).parent_path() / input).string();
  } else if (chosen.name == "job") {
    source.inline_jobs = read_inline_jobs(chosen, top, spec);
  } else {
    source.count = chosen.integer(0, kMaxCount);
    if (spec.key.empty()) spec.key = "{n}";
  }
  return source;
}

}  // namespace atmost
