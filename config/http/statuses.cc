#include "config/http/statuses.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/beast/http/status.hpp>

namespace atmost {

Answer answer_of_status(const JobSpec& spec, int status) {
  const bool success = status / 100 == 2;
  // "all" spares a success, as it does exit code 0.
  const bool spared = success && spec.doubt_on &&
                      std::count(spec.doubt_on->begin(), spec.doubt_on->end(), status) == 0;
  if (const std::optional<Answer> answer = answer_by_settings(spec, status)) {
    if (*answer == Answer::kLater || !spared) return *answer;
  }
  if (success) return Answer::kDone;
  if (status == 429) return Answer::kLater;
  // A 408 may come from a gateway that has passed the request on, and a 409 may be about an earlier
  // attempt that is still in flight.
  const bool refused = status / 100 == 4 && status != 408 && status != 409;
  return refused ? Answer::kNo : Answer::kCannotTell;
}

std::string describe_status(int status) {
  namespace beast = boost::beast::http;
  const beast::status known = beast::int_to_status(status);
  if (known == beast::status::unknown) return fmt::format("HTTP {}", status);
  return fmt::format("HTTP {} {}", status, std::string(beast::obsolete_reason(known)));
}

bool is_status(const JobSpec& spec, int code) { return code > 255 || (spec.http && code >= 200); }

std::string describe_code(const JobSpec& spec, int code) {
  return is_status(spec, code) ? describe_status(code) : fmt::format("exit code {}", code);
}

}  // namespace atmost
