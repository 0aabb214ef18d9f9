#include "daemon/batch/causes.h"

#include <algorithm>
#include <map>

#include "common/record/output_index.h"
#include "config/http/statuses.h"
#include "config/text/unicode.h"
#include "daemon/batch/job_listing.h"

namespace atmost {
namespace {

constexpr size_t kMostMessages = 4;
constexpr size_t kKeptOutputBytes = 2048;

// The last line, without what differs from job to job: its key, its values, and words with digits.
std::string message_of(std::string_view output, const Row& row) {
  const std::vector<std::string_view> lines = last_lines(output, 1);
  std::string line(lines.empty() ? "" : lines[0].substr(0, 200));
  const auto drop = [&](std::string_view text) {
    if (const size_t at = line.find(text);
        text.size() > 1 && text != trim(line) && at != std::string::npos) {
      line.replace(at, text.size(), "0");
    }
  };
  drop(row.key);
  for (const std::string_view value : row.values) drop(value);
  std::string message;
  for (size_t start = 0; start < line.size();) {
    const size_t end = std::min(line.find_first_of(" ,:\"", start), line.size());
    const std::string_view word = std::string_view(line).substr(start, end - start);
    if (std::none_of(word.begin(), word.end(), is_digit)) message += word;
    start = end + 1;
  }
  return message;
}

struct Alike {
  Cause all;
  std::map<std::string, Cause> by_message;  // given up once there are too many

  bool parted() const { return by_message.size() <= kMostMessages; }
};

}  // namespace

std::string Cause::describe(const JobSpec& spec) const {
  std::string text = state == State::kPending  ? "told to try later"
                     : state == State::kFailed ? "failed"
                                               : fmt::format("in doubt ({})", name_of(reason));
  return exit_code ? fmt::format("{}, {}", text, describe_code(spec, *exit_code)) : text;
}

std::vector<Cause> find_causes(Store& store, OpenBatch& batch, const RangeSet& ids,
                               size_t most_keys) {
  const RangeSet troubled = batch.view.shown.select(ids, [](Status status) {
    return status.state == State::kFailed || status.state == State::kInDoubt ||
           status.reason == Reason::kLater;
  });
  if (troubled.empty()) return {};
  OutputIndex outputs(store.output_of(batch.view.record.name, troubled), troubled);
  std::map<std::tuple<State, std::string_view, std::optional<int>>, Alike> groups;
  list_jobs(store, batch, troubled, UINT64_MAX, [&](const JobLine& job) {
    const Status status = job.status;
    Alike& alike = groups[{status.state, name_of(status.reason), job.exit_code()}];
    const std::string output =
        alike.parted() ? outputs.read(job.row.id, status.attempt - (status.unstarted() ? 1 : 0))
                       : "";
    const auto add_to = [&](Cause& cause) {
      if (cause.ids.empty()) {
        cause = {status.state, status.reason, job.exit_code()};
        cause.output = output.substr(output.size() - std::min(output.size(), kKeptOutputBytes));
      }
      cause.ids.insert({job.row.id, job.row.id + 1});
      if (cause.keys.size() < most_keys) cause.keys.emplace_back(job.row.key);
    };
    add_to(alike.all);
    if (alike.parted()) add_to(alike.by_message[message_of(output, job.row)]);
  });
  std::vector<Cause> causes;
  for (auto& [kind, alike] : groups) {
    if (!alike.parted()) {
      causes.push_back(std::move(alike.all));
      continue;
    }
    for (auto& [message, cause] : alike.by_message) causes.push_back(std::move(cause));
  }
  std::stable_sort(causes.begin(), causes.end(),
                   [](const Cause& a, const Cause& b) { return a.ids.size() > b.ids.size(); });
  return causes;
}

std::vector<std::string_view> last_lines(std::string_view text, size_t count) {
  std::vector<std::string_view> lines;
  while (!text.empty() && lines.size() < count) {
    const size_t start = text.find_last_of("\r\n") + 1;
    if (!is_blank(text.substr(start))) lines.insert(lines.begin(), text.substr(start));
    text = text.substr(0, start == 0 ? 0 : start - 1);
  }
  return lines;
}

}  // namespace atmost
