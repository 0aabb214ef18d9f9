#include "worker/runners/handler_runner.h"

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>

#include "common/log.h"
#include "common/os/input_wait.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "config/text/unicode.h"
#include "worker/runners/handler_protocol.h"

namespace atmost {
namespace {

constexpr Verdict kHandlerDied{State::kInDoubt, Reason::kHandlerDied};

size_t bytes_in_pipe(const Fd& end) {
  int count = 0;
  ::ioctl(end.get(), FIONREAD, &count);
  return count;
}

// Empties the pipe, so that no process that has left the handler's group can read it later.
std::string take_back(const Fd& read_end) {
  make_nonblocking(read_end);
  std::string bytes(bytes_in_pipe(read_end), '\0');
  bytes.resize(std::max<ssize_t>(::read(read_end.get(), bytes.data(), bytes.size()), 0));
  return bytes;
}

std::optional<std::pair<dev_t, ino_t>> identity_of_folder(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

std::string excerpt_of(std::string_view text) { return printable(text.substr(0, 500)); }

}  // namespace

void HandlerRunner::retire_handler() {
  if (!handler_) return;
  handler_->requests.write_end.reset();
  pollfd exit{.fd = handler_->child->exit_fd(), .events = POLLIN};
  for (const Instant deadline = now() + 1s; now() < deadline && ::poll(&exit, 1, 100) <= 0;) {
  }
  handler_->child->dismiss(kAbortGrace);
  handler_.reset();
}

// As when a `current` link is pointed at a new release. Quick jobs do not each pay for a look.
bool HandlerRunner::workdir_has_moved() {
  const Instant time = now();
  if (time - handler_->workdir_seen < 1ms) return false;
  handler_->workdir_seen = time;
  return identity_of_folder(spec_.workdir).value_or(handler_->workdir) != handler_->workdir;
}

void HandlerRunner::start_handler(const Row& row, JobTable& table, Slot& slot) {
  Invocation invocation;
  InvocationBuilder(spec_, table.columns(row), InvocationBuilder::Purpose::kJob)
      .build(row.values, invocation);
  Handler handler;
  handler.workdir = identity_of_folder(spec_.workdir).value_or(FolderId());
  handler.child = launcher_.start(invocation, {.input = handler.requests.read_end.get(),
                                               .output = handler.answers.write_end.get(),
                                               .errors = handler.errors.write_end.get(),
                                               .note_group = group_noter(slot)});
  // The read end of `requests` stays open, so what the handler leaves unread can be counted.
  handler.answers.write_end.reset();
  make_nonblocking(handler.requests.write_end);
  make_nonblocking(handler.answers.read_end);
  make_nonblocking(handler.errors.read_end);
  handler_ = std::move(handler);
}

void HandlerRunner::prepare(const Task& task, JobContext& context,
                            const std::function<bool()>& wanted) {
  if (handler_ && workdir_has_moved()) retire_handler();
  if (!handler_) start_handler(context.table().at(task.position), context.table(), context.slot());
  if (!handler_->is_ready) await_readiness(wanted);
}

// A new handler gets no job until it asks for one, writes or exits. Otherwise one that prints a
// banner and then reads would leave the job in doubt. Where we cannot tell, we wait a bounded time.
void HandlerRunner::await_readiness(const std::function<bool()>& wanted) {
  constexpr size_t kKeptBytes = 64 << 10;
  Handler& handler = *handler_;
  const Instant deadline =
      handler.started + (spec_.timeout > 0s ? std::min<Duration>(spec_.timeout, 30s) : 30s);
  Instant busy_at = now();
  for (Duration pause = 500us; !handler.child->exec_failure() && now() < deadline;
       pause = std::min<Duration>(pause * 3 / 2, 50ms)) {
    if (!wanted()) return;
    std::array<pollfd, 3> watched = {pollfd{.fd = handler.answers.read_end.get(), .events = POLLIN},
                                     pollfd{.fd = handler.child->exit_fd(), .events = POLLIN},
                                     pollfd{.fd = handler.errors.read_end.get(), .events = POLLIN}};
    const timespec span = to_timespec(pause);
    ::ppoll(watched.data(), watched.size(), &span, nullptr);
    if (watched[2].revents != 0) {
      std::string& kept = handler.early_errors.append(take_back(handler.errors.read_end));
      kept.erase(0, kept.size() - std::min(kept.size(), kKeptBytes));
    }
    if (watched[0].revents != 0 || watched[1].revents != 0) break;
    const Activity activity = activity_of(handler.child->group().leader);
    if (activity == Activity::kBusy) busy_at = now();
    if (activity == Activity::kReading || now() - busy_at > 1s) break;
  }
  handler.is_ready = true;
}

Verdict HandlerRunner::run(const Task& task, JobContext& context) {
  write_ahead(task, 1, context.table());
  request_.swap(ahead_[0]);
  return exchange(task, context, false);
}

void HandlerRunner::write_ahead(Task first, size_t count, JobTable& table) {
  if (ahead_.size() < count) ahead_.resize(count);
  for (size_t place = 0; place < count; ++place) {
    const Row& row = table.at(first.position + place);
    write_request(ahead_[place], row, table.columns(row), first.attempt,
                  keys_.of(row.key, first.key_attempt));
  }
}

std::optional<Verdict> HandlerRunner::try_following(size_t place, const Task& task,
                                                    JobContext& context) {
  request_.swap(ahead_[place]);
  sent_ = 0;
  answer_.clear();
  if (send_more()) return std::nullopt;
  std::array<char, 4096> buffer;
  const std::string_view text(buffer.data(), handler_->quick.read(buffer));
  if (!handler_->quick.has_logged() && bytes_in_pipe(handler_->requests.read_end) <= 1) {
    if (text == "{\"ok\":true}\n") return Verdict{State::kSucceeded};
    if (const auto answer = parse_answer(text); answer && !answer->key && !answer->retry_after) {
      if (!answer->output.empty()) context.print(task, answer->output);
      return verdict_of(answer->answer);
    }
  }
  answer_ = text;
  return std::nullopt;
}

Verdict HandlerRunner::finish_following(const Task& task, JobContext& context) {
  return exchange(task, context, true);
}

// `under_way`: some of the request has been sent, and some of the answer may have come.
Verdict HandlerRunner::exchange(const Task& task, JobContext& context, bool under_way) {
  for (;; under_way = false) {
    if (!handler_) prepare(task, context, [] { return !signals::aborted.load(); });
    context.slot().note_group(handler_->child->group());

    reusable_ = false;
    JobWatch watch(*handler_->child, handler_->errors.read_end.get(), spec_.timeout, task, context);
    if (under_way) {
      watch.drain();
    } else {
      sent_ = 0;
      answer_.clear();
    }
    const std::optional<Verdict> verdict = converse(watch, task, context);
    if (!reusable_ && verdict && verdict->state == State::kInDoubt) watch.end_descendants();
    if (reusable_ && !handler_->requests.write_end) handler_->child->dismiss(0s);
    if (!reusable_ || !handler_->requests.write_end) handler_.reset();
    if (verdict) return *verdict;
    // A repeat's time may run out while a fresh handler starts, so it goes through the gate again.
    if (spec_.idempotent_for > 0s && task.attempt > 1) return kNeverBegan;
  }
}

// Ends the handler, and tells whether it had read no byte of the job. If so, what it left in the
// background belongs to jobs that it has answered.
bool HandlerRunner::unread() {
  const bool untouched = take_back(handler_->requests.read_end).size() == sent_;
  if (untouched && handler_->has_answered) handler_->child->dismiss(0s);
  handler_->child->end(0s, [] {});
  return untouched;
}

std::optional<Verdict> HandlerRunner::converse(JobWatch& watch, const Task& task,
                                               JobContext& context) {
  Handler& handler = *handler_;
  if (!handler.early_errors.empty()) context.print(task, std::exchange(handler.early_errors, {}));
  if (handler.child->exec_failure()) {
    watch.remark(*handler.child->exec_failure());
    return kNeverBegan;
  }
  const bool talked = !handler.has_answered && bytes_in_pipe(handler.answers.read_end) > 0;
  if (talked) receive_more();
  bool sending = talked || (sent_ < request_.size() && send_more());
  context.launched();

  for (bool open = !talked && (sending || receive_quickly(watch)); open;) {
    const JobWatch::Event event =
        watch.wait(sending ? pollfd{.fd = handler.requests.write_end.get(), .events = POLLOUT}
                           : pollfd{.fd = handler.answers.read_end.get(), .events = POLLIN});
    if (event == JobWatch::Event::kEnded) {
      const bool began = !unread();
      watch.remark(began
                       ? "the handler was ended before it answered; does it flush after each line?"
                       : "the handler was ended before it had read the job");
      return began ? watch.verdict() : kNeverBegan;
    }
    if (event == JobWatch::Event::kQuiet && sending &&
        bytes_in_pipe(handler.answers.read_end) > 0) {
      receive_more();  // it writes instead of reading, so each would wait for the other for ever
      break;
    }
    if (event == JobWatch::Event::kQuiet && !sending && waits_for_next_job()) {
      // The end of its input makes it exit, and so flush the answer that it is sitting on.
      handler.requests.write_end.reset();
      if (!std::exchange(warned_of_flush_, true)) {
        log::warn(
            "the handler of {} asks for the next job without answering; it must flush its "
            "output after each line. Each job now costs a second and a fresh handler",
            printable(spec_.name));
      }
    }
    if (event == JobWatch::Event::kReady && sending) {
      sending = send_more();
    } else if (event != JobWatch::Event::kQuiet) {
      open = receive_more() && event != JobWatch::Event::kExited;
    }
  }
  // What comes before the job was read is no answer to it. A streaming parser may leave the
  // newline.
  const bool was_read = !sending && bytes_in_pipe(handler.requests.read_end) <= 1;
  const bool began = (was_read && !answer_.empty()) || !unread();
  if (!began && handler.has_answered) return std::nullopt;
  if (began && was_read) return judge(watch, task, context);
  watch.remark(answer_.empty()
                   ? "the handler exited before it had read the job"
                   : "the handler wrote before it had read the job; it must log to standard error");
  if (!answer_.empty()) watch.remark("it wrote: " + excerpt_of(trim(answer_)));
  return began ? kHandlerDied : kNeverBegan;
}

// True while some of the request is left.
bool HandlerRunner::send_more() {
  const ssize_t put =
      ::write(handler_->requests.write_end.get(), &request_[sent_], request_.size() - sent_);
  sent_ += std::max<ssize_t>(put, 0);
  return sent_ < request_.size();
}

// True while the answer is incomplete and more may come.
bool HandlerRunner::receive_more() {
  std::array<char, 64 << 10> buffer;
  const ssize_t got = ::read(handler_->answers.read_end.get(), buffer.data(), buffer.size());
  if (got <= 0) return got < 0;
  const std::string_view piece(buffer.data(), got);
  answer_ += piece;
  return piece.find('\n') == std::string_view::npos && answer_.size() <= kMaxAnswerBytes;
}

// As receive_more, but it may wait a moment.
bool HandlerRunner::receive_quickly(JobWatch& watch) {
  if (answer_.find('\n') != std::string::npos) return false;
  std::array<char, 4096> buffer;
  answer_.append(buffer.data(), handler_->quick.read(buffer));
  if (handler_->quick.has_logged()) watch.drain();
  return answer_.find('\n') == std::string::npos;
}

// Whether the handler's only thread has read the whole job and is blocked reading its input again.
bool HandlerRunner::waits_for_next_job() const {
  if (!handler_->requests.write_end || bytes_in_pipe(handler_->requests.read_end) > 0) return false;
  const std::string process = fmt::format("/proc/{}/", handler_->child->group().leader);
  return read_kernel_file(process + "syscall").starts_with(fmt::format("{} 0x0 ", SYS_read)) &&
         read_kernel_file(process + "status").find("\nThreads:\t1\n") != std::string::npos;
}

Verdict HandlerRunner::judge(JobWatch& watch, const Task& task, JobContext& context) {
  if (const std::optional<HandlerAnswer> answer = parse_answer(answer_)) {
    if (answer->key && *answer->key != context.table().at(task.position).key) {
      watch.remark(fmt::format("the handler answered for the key {}", excerpt_of(*answer->key)));
      return kHandlerDied;
    }
    handler_->has_answered = reusable_ = true;
    if (answer->retry_after) context.retry_after(*answer->retry_after);
    if (!answer->output.empty()) context.print(task, answer->output);
    return verdict_of(answer->answer);
  }
  if (answer_.empty()) {
    watch.remark("the handler exited, or closed its output, without an answer");
  } else {
    watch.remark(
        fmt::format("the handler must answer with one line, {{\"ok\":true}} or "
                    "{{\"ok\":false}}, and log to standard error; it wrote: {}",
                    excerpt_of(answer_)));
  }
  return kHandlerDied;
}

}  // namespace atmost
