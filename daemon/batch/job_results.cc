#include "daemon/batch/job_results.h"

#include "config/text/unicode.h"

namespace atmost {
namespace {

std::vector<std::string> pointers_of(const JobSpec& spec) {
  std::vector<std::string> pointers;
  pointers.reserve(spec.results.size());
  for (const auto& result : spec.results) pointers.push_back(result.second);
  return pointers;
}

std::string as_utf8(std::string bytes) {
  if (is_utf8(bytes)) return bytes;
  std::string text;
  for (std::string_view rest = bytes; !rest.empty();) {
    const size_t length = utf8_length(rest);
    text += length == 0 ? "\ufffd" : rest.substr(0, length);
    rest.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

}  // namespace

JobResults::JobResults(const StateDir& dir, const JobSpec& spec, const RangeSet& ids)
    : index_(dir.batch_named(spec.name), ids), picker_(pointers_of(spec)) {}

void JobResults::read(const JobLine& job) {
  output_.reset();
  if (!job.status.unstarted()) output_ = as_utf8(index_.read(job.row.id, job.status.attempt));
  if (values().empty()) return;
  std::string_view whole = output_ ? trim(*output_) : "";
  // The body of a refusal has results too.
  if (whole.starts_with("[atmost: HTTP ")) whole.remove_prefix(whole.find('\n') + 1);
  const size_t last_break = whole.find_last_of("\r\n");
  if (!picker_.pick(whole) && last_break != std::string_view::npos) {
    picker_.pick(whole.substr(last_break + 1));
  }
}

}  // namespace atmost
