#include "daemon/cli/job_describer.h"

#include "common/json_text.h"
#include "common/text.h"

namespace atmost::cli {

std::string JobDescriber::request_of(const Row& row, const std::vector<std::string>& columns) {
  if (std::exchange(columns_, &columns) != &columns) {
    request_builder_.emplace(spec_.http.value(), HttpRequestBuilder::Purpose::kJob);
    request_builder_->bind(ColumnIndex(columns));
  }
  HttpRequest request;
  request_builder_->build({row.values, "IDEMPOTENCY-KEY"}, request);
  return describe_request(request);
}

std::string JobDescriber::operator()(const Row& row, const std::vector<std::string>& columns) {
  std::string line;
  if (spec_.action == Action::kHttp) {
    line = request_of(row, columns) + " ";
  } else if (spec_.action != Action::kCall) {
    if (std::exchange(columns_, &columns) != &columns) {
      builder_.emplace(spec_, columns, InvocationBuilder::Purpose::kJob);
    }
    builder_->build(row.values, invocation_);
    if (invocation_.stdin_text) line = "printf %s " + shell_word(*invocation_.stdin_text) + " | ";
    for (const std::string& setting : invocation_.env) {
      const size_t value = setting.find('=') + 1;
      line += printable(setting.substr(0, value)) + shell_word(setting.substr(value)) + " ";
    }
    for (const std::string& word : invocation_.argv) line += shell_word(word) + " ";
  } else {
    line = "call " + shell_word(spec_.function) + " ";
  }
  if (spec_.action == Action::kHandler || spec_.action == Action::kCall) {
    std::string values;
    append_json_object(values, columns, row.values);
    line += "with " + printable(values) + " ";
  }
  return line + " # " + printable(row.key) + "\n";
}

}  // namespace atmost::cli
