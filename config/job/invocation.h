// Turns a row into the arguments, variables and input of one process. A value always stays inside
// the one argument or variable where its placeholder stands.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/job/job_spec.h"
#include "config/job/template.h"

namespace atmost {

struct Invocation {
  std::vector<std::string> argv;
  std::vector<std::string> env;  // NAME=value, from `env` only
  std::optional<std::string> stdin_text;
};

// A job's templates, bound to one set of columns.
class InvocationBuilder {
 public:
  // kJob: `command`, `shell`, a [[job]] row, or `handler` (which takes no values).
  enum class Purpose { kJob, kReconcile };

  // Refuses a template that names a column not in `columns`.
  InvocationBuilder(const JobSpec& spec, const std::vector<std::string>& columns, Purpose purpose);

  // Reuses the memory of `out`.
  void build(std::span<const std::string_view> values, Invocation& out) const;

 private:
  std::vector<Template> argv_;
  std::vector<Template> env_;
  std::optional<Template> stdin_text_;
  bool argv_is_in_row_ = false;
};

// The file that `program` names for a process in `workdir` with this PATH, if there is one.
std::optional<std::string> find_program(const std::string& program, const std::string& workdir,
                                        std::string_view search_path);

}  // namespace atmost
