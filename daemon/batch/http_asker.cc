#include "daemon/batch/http_asker.h"

#include <algorithm>

#include "common/os/signals.h"
#include "common/text.h"
#include "config/http/statuses.h"

namespace atmost {
namespace {

constexpr int kMostLookups = 6;
constexpr Duration kLongestLookupPause = 30s;

// A lookup has no effect, so it may be repeated. A server that is down or silent is not waited
// for, since that would be paid again for each job.
std::optional<Duration> pause_before_next_lookup(const HttpExchange& exchange, int made) {
  using End = HttpExchange::End;
  if (made == kMostLookups) return std::nullopt;
  if (exchange.status == 429) {
    const Duration pause = exchange.retry_after.value_or(125ms * (1 << made));
    return pause <= kLongestLookupPause ? std::optional(pause) : std::nullopt;
  }
  const bool broke = exchange.end == End::kBroken || exchange.end == End::kDeclined;
  return broke ? std::optional<Duration>(20ms * (made - 1)) : std::nullopt;
}

// False if a signal came first.
bool pause_unless_stopped(Duration span) {
  for (const Instant until = now() + span; !signals::stopping() && now() < until;) {
    nap(std::clamp<Duration>(until - now(), 0s, 100ms));
  }
  return !signals::stopping();
}

}  // namespace

HttpAsker::HttpAsker(const JobSpec& spec) : client_(spec, HttpRequestBuilder::Purpose::kReconcile) {
  if (const std::optional<std::string>& pointer = spec.http.value().reconcile.value().done_if) {
    done_if_.emplace(std::vector{*pointer});
  }
}

Finding HttpAsker::ask(const Question& question) {
  for (int made = 1;; ++made) {
    const HttpExchange& exchange =
        client_.call(question.columns, question.row.values, question.idempotency_key,
                     [](bool /*sent*/) { return !signals::stopping(); });
    const std::optional<Duration> pause = pause_before_next_lookup(exchange, made);
    if (pause && pause_unless_stopped(*pause)) continue;
    if (exchange.end == HttpExchange::End::kAnswered) return read_answer(exchange);
    return {.why_unclear = "the lookup got no answer: " + printable(exchange.cause)};
  }
}

Finding HttpAsker::read_answer(const HttpExchange& exchange) {
  const auto unclear = [&](std::string_view detail) {
    return Finding{.why_unclear = fmt::format("the lookup got {}{}",
                                              describe_status(exchange.status), detail)};
  };
  if (!done_if_ && exchange.status == 404) return {Finding::Kind::kNotDone};
  if (exchange.status / 100 != 2) return unclear("");
  if (!done_if_) return {Finding::Kind::kDone};
  if (!exchange.whole) return unclear(", cut off: " + printable(exchange.cause));
  if (!done_if_->pick(exchange.body)) return unclear(", with a body that is not JSON");
  return {done_if_->values()[0].json.empty() ? Finding::Kind::kNotDone : Finding::Kind::kDone};
}

}  // namespace atmost
