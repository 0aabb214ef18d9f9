#include "config/job/invocation.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "common/error.h"
#include "config/job/spec_templates.h"

namespace atmost {
namespace {

void expand_all(const std::vector<Template>& templates, std::span<const std::string_view> values,
                std::vector<std::string>& out) {
  out.resize(templates.size());
  for (size_t i = 0; i < templates.size(); ++i) {
    out[i].clear();
    templates[i].append_to(out[i], values);
  }
}

bool is_executable_file(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) &&
         faccessat(AT_FDCWD, path.c_str(), X_OK, AT_EACCESS) == 0;
}

}  // namespace

InvocationBuilder::InvocationBuilder(const JobSpec& spec, const std::vector<std::string>& columns,
                                     Purpose purpose) {
  SpecTemplates templates(spec, {});
  const ColumnIndex index(columns);
  // Scripts were checked on submission. They are never expanded, whatever columns came later.
  const auto bound = [&](TemplateList& list) {
    std::vector<Template> result;
    for (SettingTemplate& item : list) {
      item.text.bind(index, item.where);
      result.push_back(std::move(item.text));
    }
    return result;
  };
  const bool job = purpose == Purpose::kJob;
  if (job && spec.http) templates.requests[0].bind(index);  // only to refuse a missing column
  argv_ = bound(job ? templates.argv : templates.reconcile);
  env_ = bound(templates.env);
  if (job && spec.stdin_text) stdin_text_ = bound(templates.stdin_text)[0];
  argv_is_in_row_ = job && spec.action == Action::kInline;
  if (!argv_is_in_row_) return;
  // Found by name, so that it does not matter how storage orders the columns.
  TemplateList cells = parse_argv({"{command}", "{shell}"}, "job", {});
  argv_ = bound(cells);
}

void InvocationBuilder::build(std::span<const std::string_view> values, Invocation& out) const {
  expand_all(argv_, values, out.argv);
  if (argv_is_in_row_) {
    out.argv = out.argv[0].empty() ? std::vector<std::string>{"/bin/sh", "-c", out.argv[1]}
                                   : parse_stored_argv(out.argv[0]);
  }
  expand_all(env_, values, out.env);
  if (!stdin_text_) return out.stdin_text.reset();
  if (!out.stdin_text) out.stdin_text.emplace();
  out.stdin_text->clear();
  stdin_text_->append_to(*out.stdin_text, values);
}

std::optional<std::string> find_program(const std::string& program, const std::string& workdir,
                                        std::string_view search_path) {
  if (program.empty()) return std::nullopt;
  if (program.find('/') != std::string::npos) search_path = "";
  // An empty entry is the working folder, and an absolute path replaces what it is joined to.
  for (size_t start = 0; start <= search_path.size();) {
    const size_t end = std::min(search_path.find(':', start), search_path.size());
    std::string path =
        std::filesystem::path(workdir) / search_path.substr(start, end - start) / program;
    if (is_executable_file(path)) return path;
    start = end + 1;
  }
  return std::nullopt;
}

}  // namespace atmost
