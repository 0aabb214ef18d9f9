#include "config/job/job_sources.h"

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "common/error.h"
#include "config/job/spec_templates.h"
#include "config/keys/keys.h"
#include "config/text/decoder.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

std::string spelled(std::string_view name) {
  return name == "job" ? "[[job]]" : fmt::format("`{}`", name);
}

std::vector<std::string> read_column_names(const Setting& setting) {
  std::vector<std::string> names = setting.text_list();
  std::set<std::string> seen;
  for (std::string& name : names) {
    if (is_blank(name) || name.size() > kMaxColumnNameBytes || names.size() > kMaxColumns) {
      setting.refuse_as_not(
          fmt::format("at most {} names, of 1 to {} bytes each", kMaxColumns, kMaxColumnNameBytes));
    }
    name = std::string(trim(name));
    if (!seen.insert(fold_column(name)).second) {
      refuse("{}duplicate column `{}`; rename one", setting.where(), excerpt(name));
    }
  }
  return names;
}

InputOptions read_input_options(const Setting& top) {
  InputOptions options;
  if (const Setting* format = top.find("format")) {
    const size_t index = format->choice({"csv", "tsv", "jsonl", "lines", "txt"});
    options.format = std::min(static_cast<Format>(index), Format::kLines);
  }
  if (const Setting* delimiter = top.find("delimiter")) {
    const std::string& given = delimiter->text();
    const std::string text = given == "tab" || given == "\\t" ? "\t" : given;
    if (text.size() != 1 || !is_delimiter(text[0])) {
      delimiter->refuse_as_not(R"(one ASCII character, such as ";" or "\t", and not a quote)");
    }
    if (options.format == Format::kJsonLines || options.format == Format::kLines) {
      refuse("{}`delimiter` cannot apply to this `format`; remove it", delimiter->where());
    }
    options.delimiter = text[0];
  }
  if (const Setting* encoding = top.find("encoding")) {
    options.encoding = encoding->text();
    if (!is_known_encoding(options.encoding)) {
      encoding->refuse_as_not(R"(a name from `iconv -l`, such as "utf-8" or "windows-1250")");
    }
  }
  if (const Setting* skip = top.find("skip_rows")) options.skip_rows = skip->integer(0, kMaxCount);
  if (const Setting* columns = top.find("columns")) options.columns = read_column_names(*columns);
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
  TemplateList argv = shell ? parse_shell(action.text(), "shell", lines_of(table))
                            : parse_argv(read_argv(action), "command", lines_of(table));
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

void read_inline_jobs(const Setting& list, const Setting& top, JobFile& file) {
  if (list.type != Setting::Type::kList) list.refuse_as_not("written [[job]], in double brackets");
  for (const char* name : {"key", "command", "shell", "handler", "call"}) {
    if (const Setting* extra = top.find(name)) {
      refuse("{}`{}` conflicts with [[job]], where each job has its own key and command; remove it",
             extra->where(), name);
    }
  }
  file.spec.action = Action::kInline;
  file.spec.key = "{key}";
  for (const Setting& table : list.items) {
    file.inline_jobs.push_back(read_inline_job(table, top, file.spec));
  }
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

std::vector<std::string> read_argv(const Setting& setting) {
  if (setting.type == Setting::Type::kText) {
    setting.refuse_as_not(
        R"(a list with a string for each argument, such as ["./pay", "--to", "{iban}"])");
  }
  return setting.text_list();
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
  }
  return lines;
}

void read_job_source(const Setting& top, JobFile& file) {
  const Setting& source = one_of(top, {"input", "count", "job"});
  if (source.name == "input") {
    const std::string& path = source.text();
    if (path.empty()) source.refuse_as_not("a file, or \"-\" for standard input");
    file.input_path =
        path == "-" ? path : (std::filesystem::path(file.path).parent_path() / path).string();
    file.input_options = read_input_options(top);
    return;
  }
  for (const char* name : {"format", "delimiter", "encoding", "skip_rows", "columns"}) {
    if (const Setting* option = top.find(name)) {
      refuse("{}`{}` applies only to an `input`; remove it", option->where(), name);
    }
  }
  if (source.name == "job") return read_inline_jobs(source, top, file);
  file.count = source.integer(0, kMaxCount);
  if (file.spec.key.empty()) file.spec.key = "{n}";
}

}  // namespace atmost
