// One line for each job, which for a command is one that a shell would run as we do. A request
// has placeholders where its secrets would be.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/record/rows_file.h"
#include "config/job/http_request.h"
#include "config/job/invocation.h"

namespace atmost::cli {

class JobDescriber {
 public:
  explicit JobDescriber(const JobSpec& spec) : spec_(spec) {}

  std::string operator()(const Row& row, const std::vector<std::string>& columns);

 private:
  std::string request_of(const Row& row, const std::vector<std::string>& columns);

  const JobSpec& spec_;
  const std::vector<std::string>* columns_ = nullptr;
  std::optional<InvocationBuilder> builder_;
  Invocation invocation_;
  std::optional<HttpRequestBuilder> request_builder_;
};

}  // namespace atmost::cli
