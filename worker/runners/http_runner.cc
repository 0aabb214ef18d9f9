#include "worker/runners/http_runner.h"

#include <utility>

#include "common/error.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "config/http/statuses.h"

namespace atmost {
namespace {

// Tells the worker how a request is getting on. HttpSender::Watcher holds a reference to it, and
// so allocates nothing.
class RequestWatch {
 public:
  explicit RequestWatch(JobContext& context) : context_(context) {}

  bool operator()(bool sent) {
    if (sent && !std::exchange(launched_, true)) context_.launched();
    if (now() >= long_at_) {
      long_at_ = Instant::max();
      context_.running_long();
    }
    return !signals::aborted.load();
  }

  bool launched() const { return launched_; }

 private:
  JobContext& context_;
  // Longer than for a process. Many APIs take about kLong, and each of their answers would wait
  // for two syncs.
  Instant long_at_ = now() + 2 * JobContext::kLong;
  bool launched_ = false;
};

std::string remark_line(std::string_view text) {
  return fmt::format("[atmost: {}]\n", printable(text));
}

std::string meaning_of(const HttpExchange& exchange, Answer answer) {
  const int status = exchange.status;
  if (answer == Answer::kLater) return "it will be sent again later";
  if (answer == Answer::kNo) {
    return status == 401 || status == 403 ? "the server refused it; check the credentials"
                                          : "the server refused it";
  }
  if (status / 100 == 3) {
    return fmt::format("it may have been carried out; a redirect{}{} is never followed",
                       exchange.location.empty() ? "" : " to ", exchange.location.substr(0, 200));
  }
  return "that does not tell whether it was carried out";
}

}  // namespace

HttpRunner::HttpRunner(const JobSpec& spec)
    : spec_(spec), keys_(spec.name), client_(spec, HttpRequestBuilder::Purpose::kJob) {}

void HttpRunner::prepare(const Task& /*task*/, JobContext& /*context*/,
                         const std::function<bool()>& /*wanted*/) {
  if (!std::exchange(warm_, true)) client_.warm_up();
}

Verdict HttpRunner::run(const Task& task, JobContext& context) {
  const auto remark = [&](std::string_view what, std::string_view why) {
    context.print(task, remark_line(fmt::format("{}: {}", what, why)));
  };
  JobTable& table = context.table();
  const Row& row = table.at(task.position);
  RequestWatch watch(context);
  const HttpExchange* exchange = nullptr;
  try {
    exchange = &client_.call(table.columns(row), row.values, keys_.of(row.key, task.key_attempt),
                             std::ref(watch));
  } catch (const Error& error) {
    // An old row, retried, that does not fit the present request.
    if (error.fault() != Fault::kRefused || watch.launched()) throw;
    remark("not sent", error.what());
    return {State::kFailed};
  }
  using End = HttpExchange::End;
  switch (exchange->end) {
    case End::kAnswered:
      return take_answer(*exchange, task, context);
    case End::kUnusable:
      remark("not sent", exchange->cause);
      return kNeverBegan;
    case End::kNotSent:
      remark("not sent", exchange->cause);
      return signals::aborted.load() ? kNeverBegan : verdict_of(Answer::kLater);
    case End::kDeclined:
      remark("not taken", exchange->cause);
      context.retry_after(0s);  // the server is not down: a new connection will do
      return verdict_of(Answer::kLater);
    case End::kBroken:
    case End::kTimedOut:
    case End::kAborted:
      break;
  }
  remark("sent, and no answer came", exchange->cause);
  if (exchange->end == End::kBroken) return verdict_of(Answer::kCannotTell);
  return {State::kInDoubt, exchange->end == End::kTimedOut ? Reason::kTimeout : Reason::kSignal};
}

// A success leaves the body alone in the log, for `results` and for whoever pipes it on.
Verdict HttpRunner::take_answer(const HttpExchange& exchange, const Task& task,
                                JobContext& context) {
  const Answer answer = answer_of_status(spec_, exchange.status);
  if (answer != Answer::kDone) {
    context.print(task, remark_line(fmt::format("{}: {}", describe_status(exchange.status),
                                                meaning_of(exchange, answer))));
  }
  context.print(task, client_.masked_body());
  if (!exchange.whole) {
    context.print(task, "\n" + remark_line("the response is cut off here: " + exchange.cause));
  }
  if (answer == Answer::kLater && exchange.retry_after) context.retry_after(*exchange.retry_after);
  return verdict_of(answer, static_cast<int16_t>(exchange.status));
}

}  // namespace atmost
