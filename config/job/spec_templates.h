// Every template of a job's settings, parsed. Loading a job file, reading its input and starting a
// job all go through this one list, so they cannot disagree on what is a placeholder.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "config/job/http_request.h"
#include "config/job/job_spec.h"
#include "config/job/setting_lines.h"
#include "config/job/template.h"

namespace atmost {

// An argument, a variable as NAME=value, or the text for standard input.
struct SettingTemplate {
  std::string where;  // starts a message about it
  Template text;
  std::string script;         // as written, if this is code
  std::string_view variable;  // from find_scripts, if this is code
};

using TemplateList = std::vector<SettingTemplate>;

// `setting` is the name under which `lines` knows them.
TemplateList parse_argv(const std::vector<std::string>& argv, const std::string& setting,
                        const SettingLines& lines);
TemplateList parse_shell(const std::string& script, const std::string& setting,
                         const SettingLines& lines);

// Refuses an unknown column, and a placeholder in a script.
void bind_templates(TemplateList& list, const ColumnIndex& columns, const JobSpec& spec);

struct SpecTemplates {
  SpecTemplates(const JobSpec& spec, const SettingLines& lines);

  void bind(const ColumnIndex& columns, const JobSpec& spec);
  std::vector<std::string> used_columns() const;  // folded, sorted, each once

  TemplateList key;  // none or one
  TemplateList argv;
  TemplateList env;
  TemplateList stdin_text;  // none or one
  TemplateList reconcile;
  std::vector<HttpRequestBuilder> requests;  // the job's, and that of [http.reconcile]
  std::vector<std::string> checked_columns;  // by [expect], which uses them without a template
};

}  // namespace atmost
