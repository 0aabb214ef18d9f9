// Finds, before anything runs, the jobs that could never be spawned: a program that does not exist,
// or a value that is too long for an argument.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>

#include "config/job/spec_templates.h"

namespace atmost {

// Why `program` cannot be run in `workdir`, with the remedy. With no `search_path`, our own PATH.
std::optional<std::string> program_problem(const std::string& program, const std::string& workdir,
                                           const std::optional<std::string>& search_path);

class SpawnCheck {
 public:
  // The templates are bound. Refuses at once what is wrong whatever the row.
  SpawnCheck(TemplateList argv, TemplateList env, TemplateList stdin_text, std::string workdir);

  // What is wrong with the process for this row, with the remedy.
  std::optional<std::string> problem(std::span<const std::string_view> values);

 private:
  std::optional<std::string> size_problem(std::span<const std::string_view> values) const;
  std::optional<std::string> lookup_problem(std::span<const std::string_view> values);

  TemplateList argv_;
  TemplateList env_;
  TemplateList stdin_text_;
  std::string workdir_;
  std::optional<Template> path_variable_;  // PATH=..., if `env` sets it
  bool program_varies_ = false;
  size_t safe_value_bytes_ = 0;  // a row with no longer value needs no adding up
  std::string lookup_;
  std::unordered_set<std::string> found_;
};

}  // namespace atmost
