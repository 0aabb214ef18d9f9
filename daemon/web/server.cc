#include "daemon/web/server.h"

#include <sys/random.h>
#include <sys/wait.h>

#include <set>

#include "common/error.h"
#include "common/log.h"
#include "common/os/signals.h"
#include "daemon/service/bounded_server.h"

namespace atmost::web {
namespace {

constexpr const char* kLoopback = "127.0.0.1";
constexpr size_t kMostRequestBytes = 128 << 10;
constexpr size_t kMostFormBytes = 64 << 10;
constexpr size_t kMostConnections = 32;
constexpr Duration kRequestPatience = 10s;
constexpr Duration kDownloadPatience = 1min;

std::string new_token() {
  std::array<uint64_t, 2> bits{};
  if (::getentropy(bits.data(), sizeof bits) != 0) fail_errno("make", "a token");
  return fmt::format("{:016x}{:016x}", bits[0], bits[1]);
}

// In a time that does not tell how much of it was right.
bool starts_with_secret(std::string_view text, std::string_view secret) {
  if (text.size() < secret.size()) return false;
  unsigned difference = 0;
  for (size_t i = 0; i < secret.size(); ++i) difference |= text[i] ^ secret[i];
  return difference == 0;
}

// A name that somebody has pointed at 127.0.0.1 is refused. Any port will do, since the near end
// of a tunnel may have another.
bool names_loopback(std::string_view host) {
  const size_t colon = host.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && host[colon] == ':') host = host.substr(0, colon);
  return host == kLoopback || host == "localhost" || host == "[::1]";
}

// Runs each task where it is, and so keeps the process to one thread, which may fork.
class InlineQueue : public httplib::TaskQueue {
 public:
  explicit InlineQueue(std::function<void()> between) : between_(std::move(between)) {}

  void enqueue(std::function<void()> task) override {
    task();
    between_();
  }
  void on_idle() override { between_(); }
  void shutdown() override {}

 private:
  std::function<void()> between_;
};

class PageServer : public BoundedServer {
 public:
  explicit PageServer(const Site& site)
      : BoundedServer(kMostRequestBytes, kRequestPatience), site_(site) {
    new_task_queue = [this] { return new InlineQueue([this] { tend(); }); };
    set_idle_interval(200ms);
    set_write_timeout(kDownloadPatience);
    set_tcp_nodelay(true);
    set_default_headers({
        {"Content-Security-Policy",
         "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
         "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"},
        {"Cache-Control", "no-store"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        // Under "no-referrer" a browser would also blank the Origin of our own forms.
        {"Referrer-Policy", "same-origin"},
        {"X-Content-Type-Options", "nosniff"},
    });
    // Before the body is read.
    set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      const auto [status, why] = objection_to(request);
      if (status == 0) return HandlerResponse::Unhandled;
      response.status = status;
      response.set_content(std::string(why) + "\n", "text/plain");
      return HandlerResponse::Handled;
    });
    Get(".*", [this](const auto& request, auto& response) { answer(request, "", response); });
    // With a reader, since the library by itself takes no form over 8 KiB.
    Post(".*", [this](const auto& request, auto& response, const httplib::ContentReader& read) {
      std::string form;
      const auto keep = [&](const char* bytes, size_t size) {
        form.append(bytes, size);
        return true;
      };
      if (read(keep)) answer(request, form, response);
    });
  }

  const std::string& root() const { return root_; }

  // A decision that is under way is carried to its end, or for `reconcile` to the end of a job.
  void end_children() {
    for (const pid_t child : children_) ::kill(child, SIGTERM);
    while (!children_.empty()) reap(0);
  }

 private:
  std::pair<int, std::string_view> objection_to(const httplib::Request& request) const {
    const std::string host = request.get_header_value("Host");
    const bool post = request.method == "POST";
    if (request.get_header_value_count("Host") != 1 || !names_loopback(host)) {
      return {403, "Use the address that `atmost ui` printed: its host is 127.0.0.1 or localhost."};
    }
    if (!starts_with_secret(request.path, root_)) {
      return {403, "Use the whole address that `atmost ui` printed; it is new at each start."};
    }
    if ((post || request.has_header("Origin")) &&
        request.get_header_value("Origin") != "http://" + host) {
      return {403, "The request's Origin is not these pages."};
    }
    if (!post) {
      if (request.method == "GET" || request.method == "HEAD") return {};
      return {405, "Only GET and POST are served."};
    }
    if (!request.get_header_value("Content-Type")
             .starts_with("application/x-www-form-urlencoded") ||
        request.has_header("Content-Encoding")) {
      return {415, "Only a plain form is taken."};
    }
    if (!request.has_header("Content-Length") || request.has_header("Transfer-Encoding")) {
      return {411, "A form must give its length."};
    }
    if (request.get_header_value<uint64_t>("Content-Length") > kMostFormBytes) {
      return {413, "The form is too large; select fewer jobs."};
    }
    return {};
  }

  void answer(const httplib::Request& request, const std::string& form,
              httplib::Response& response) const {
    PageRequest asked{request.method == "POST", request.path.substr(root_.size()), request.params};
    httplib::detail::parse_query_text(form, asked.values);
    if (asked.post) signals::install();
    const PageReply reply = site_(asked);
    response.status = reply.status;
    if (!reply.download.empty()) {
      response.set_header("Content-Disposition",
                          "attachment; filename*=UTF-8''" + percent_encoded(reply.download));
    }
    const std::string type = reply.type + "; charset=utf-8";
    if (!reply.stream) return response.set_content(reply.body, type);
    // A failure leaves out the last chunk, so that half a file is never taken for the whole.
    response.set_chunked_content_provider(type, [reply](size_t, httplib::DataSink& sink) {
      reply.stream([&](std::string_view text) {
        if (!text.empty() && !sink.write(text.data(), text.size())) fail("a download was given up");
      });
      sink.done();
      return true;
    });
  }

  bool process_and_close_socket(socket_t socket) override {
    while (children_.size() >= kMostConnections) reap(0);
    const pid_t child = ::fork();
    if (child == 0) {
      // Ended at once by a signal, unless it comes to decide something.
      for (const int number : {SIGINT, SIGTERM, SIGQUIT}) ::signal(number, SIG_DFL);
      ::close(svr_sock_);
      ::_exit(log::exit_code_of(
          [&] { return BoundedServer::process_and_close_socket(socket) ? 0 : 1; }));
    }
    if (child > 0) children_.insert(child);
    ::close(socket);
    return child > 0;
  }

  bool reap(int options) {
    const pid_t child = ::waitpid(-1, nullptr, options);
    if (child < 0 && errno == ECHILD) children_.clear();
    return children_.erase(child) > 0;
  }

  void tend() {
    while (reap(WNOHANG)) {
    }
    if (signals::stopping() && svr_sock_ != INVALID_SOCKET) stop();
  }

  const Site& site_;
  std::string root_ = "/" + new_token() + "/";
  std::set<pid_t> children_;
};

}  // namespace

void serve(uint16_t port, const Site& site) {
  PageServer server(site);
  signals::install();
  int bound = port;
  if (port == 0) bound = server.bind_to_any_port(kLoopback);
  if (bound < 0 || (port != 0 && !server.bind_to_port(kLoopback, port))) {
    refuse("cannot listen on port {} of {}: {}; choose another with --port", port, kLoopback,
           std::generic_category().message(errno));
  }
  fmt::print("http://{}:{}{}\n", kLoopback, bound, server.root());
  if (std::fflush(stdout) != 0) fail_errno("write", "standard output");
  const bool stopped = server.listen_after_bind();
  server.end_children();
  if (!stopped) fail("stopped listening on port {}", bound);
}

}  // namespace atmost::web
