// One line for each job, which for a command is one that a shell would run as we do.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/record/rows_file.h"
#include "config/job/invocation.h"

namespace atmost::cli {

class JobDescriber {
 public:
  explicit JobDescriber(const JobSpec& spec) : spec_(spec) {}

  std::string operator()(const Row& row, const std::vector<std::string>& columns);

 private:
  const JobSpec& spec_;
  const std::vector<std::string>* columns_ = nullptr;
  std::optional<InvocationBuilder> builder_;
  Invocation invocation_;
};

}  // namespace atmost::cli
