#include "worker/runners/call_runner.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "config/keys/keys.h"

namespace atmost {

std::string_view CallRunner::value(std::string_view column) const {
  const Row& current = row();
  const std::vector<std::string>& columns = context_->table().columns(current);
  auto found = std::find(columns.begin(), columns.end(), column);
  if (found == columns.end()) {
    const std::string folded = fold_column(column);
    found = std::find_if(columns.begin(), columns.end(),
                         [&](const std::string& name) { return fold_column(name) == folded; });
  }
  if (found == columns.end()) throw std::out_of_range(fmt::format("no column \"{}\"", column));
  return current.values[found - columns.begin()];
}

void CallRunner::report(const char* what) const {
  print(fmt::format("[atmost: the function threw: {}]\n", what));
}

}  // namespace atmost
