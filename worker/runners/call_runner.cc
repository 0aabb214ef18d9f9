#include "worker/runners/call_runner.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "config/keys/idempotency_key.h"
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

std::string_view CallRunner::idempotency_key() {
  // In place, so that a view from an earlier call for this job stays valid.
  return idempotency_key_.assign(std::string_view(
      IdempotencyKeys(context_->table().spec().name).of(row().key, task_.key_attempt)));
}

Answer CallRunner::answer_of_exception() const {
  const auto report = [&](std::string_view what, std::string_view why) {
    print(fmt::format("[atmost: the function {}{}{}]\n", what, why.empty() ? "" : ": ", why));
  };
  try {
    throw;
  } catch (const Later& later) {
    report("said later", later.what());
    if (later.after()) context_->retry_after(bounded_duration(later.after()->count()));
    return Answer::kLater;
  } catch (const Unknown& unknown) {
    report("cannot tell", unknown.what());
    return Answer::kCannotTell;
  } catch (const std::exception& error) {
    report("threw", error.what());
  } catch (...) {
    report("threw", "an exception of unknown type");
  }
  return Answer::kNo;
}

}  // namespace atmost
