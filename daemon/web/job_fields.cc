#include "daemon/web/job_fields.h"

#include <algorithm>

#include "daemon/web/selection.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr size_t kColumnsInList = 24;
constexpr size_t kValueBytesInList = 200;
constexpr size_t kShortKeyBytes = 64;

bool inside_character(std::string_view text, size_t at) {
  return at < text.size() && (text[at] & 0xc0) == 0x80;
}

std::string start_of(std::string_view text, size_t most_bytes) {
  if (text.size() <= most_bytes) return std::string(text);
  while (most_bytes > 0 && inside_character(text, most_bytes)) --most_bytes;
  return std::string(text.substr(0, most_bytes)) + "…";
}

std::string last_attempt_text(const JobLine& job) {
  if (!job.status.ever_started()) return "";
  if (job.status.unstarted()) return counted(job.status.attempt - 1, "attempt") + " so far";
  const int64_t started_ns = job.outcome.started_ns;
  const std::string started = started_ns != 0 ? local_time(started_ns) : "time unknown";
  return job.status.attempt > 1 ? fmt::format("{}, attempt {}", started, job.status.attempt)
                                : started;
}

}  // namespace

std::string cause_of(const JobSpec& spec, const JobLine& job) {
  if (job.status.state != State::kFailed && job.status.state != State::kInDoubt) return "";
  return cause_text(spec, job.status.reason, job.outcome.verdict.exit_code);
}

Fields job_fields(const JobSpec& spec, const JobLine& job, bool whole) {
  const State state = job.status.state;
  Fields fields;
  fields.text("id", std::to_string(job.row.id))
      .text("key", job.row.key)
      .text("seen", seen_word(job.row.id, job.status))
      .text("kind", name_of(state))
      .text("label", label_of(state))
      .text("cause", cause_of(spec, job))
      .text("last_attempt", last_attempt_text(job));
  const size_t columns = std::min(job.row.values.size(), whole ? SIZE_MAX : kColumnsInList);
  const size_t most_bytes = whole ? SIZE_MAX : kValueBytesInList;
  bool key_is_shown = !whole;  // so its own column need not be
  for (size_t i = 0; i < columns; ++i) {
    if (job.row.values[i] == job.row.key && std::exchange(key_is_shown, false)) continue;
    fields.add("row", Fields()
                          .text("column", start_of(job.columns[i], most_bytes))
                          .lines("value", start_of(job.row.values[i], most_bytes)));
  }
  if (columns < job.row.values.size()) {
    const std::string more = counted(job.row.values.size() - columns, "more column");
    fields.add("row", Fields().text("column", "and " + more).text("value", ""));
  }
  return fields;
}

size_t shown_bytes(const JobLine& job) {
  // A sixth of a column's markup, since the caller allows for text that escaping makes six times
  // as long.
  constexpr size_t kMarkupBytes = 8;
  size_t bytes = job.row.key.size();
  for (size_t i = 0; i < std::min(job.row.values.size(), kColumnsInList); ++i) {
    bytes += kMarkupBytes + std::min(job.columns[i].size(), kValueBytesInList) +
             std::min(job.row.values[i].size(), kValueBytesInList);
  }
  return bytes;
}

std::string end_of_output(std::string_view output, size_t most_lines, size_t most_bytes) {
  output = output.substr(0, output.find_last_not_of(" \t\r\n") + 1);
  size_t begin = output.size() - std::min(output.size(), most_bytes);
  for (int skipped = 0; begin > 0 && skipped < 3 && inside_character(output, begin); ++skipped) {
    ++begin;
  }
  const size_t earliest = begin;
  for (size_t at = output.size(), lines = 0; at > earliest && lines < most_lines; --at) {
    if (output[at - 1] != '\n') continue;
    if (++lines == most_lines) begin = at;
  }
  if (begin == 0) return std::string(output);
  return (output[begin - 1] == '\n' ? "…\n" : "…") + std::string(output.substr(begin));
}

std::map<uint64_t, std::string> short_keys_of(JobTable& table, const RangeSet& ids) {
  std::map<uint64_t, std::string> keys;
  for (const Range range : table.positions_of(ids)) {
    for (uint64_t position = range.begin; position < range.end; ++position) {
      const Row& row = table.at(position);
      keys[row.id] = start_of(row.key, kShortKeyBytes);
    }
  }
  return keys;
}

}  // namespace atmost::web
