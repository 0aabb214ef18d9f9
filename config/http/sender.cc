#include "config/http/sender.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "config/http/curl_handles.h"
#include "config/http/response_reader.h"

namespace atmost {
namespace {

using ExchangeEnd = HttpExchange::End;

std::optional<uint32_t> number_after(std::string_view text, std::string_view mark) {
  const size_t at = text.find(mark);
  uint32_t number = 0;
  if (at == std::string_view::npos ||
      std::from_chars(text.begin() + at + mark.size(), text.end(), number).ec != std::errc()) {
    return std::nullopt;
  }
  return number;
}

std::string_view why_not_sent(CURLcode code) {
  switch (code) {
    case CURLE_COULDNT_RESOLVE_HOST:
      return "the server's name was not found";
    case CURLE_COULDNT_RESOLVE_PROXY:
      return "the proxy's name was not found";
    case CURLE_PEER_FAILED_VERIFICATION:
      return "the server's certificate is not trusted; check `url` and `ca_file`";
    case CURLE_SSL_CONNECT_ERROR:
      return "the TLS handshake failed";
    case CURLE_SSL_CACERT_BADFILE:
      return "`ca_file` cannot be used; it must be a PEM file that this user can read";
    case CURLE_SSL_CERTPROBLEM:
      return "`client_cert` or `client_key` cannot be used; they must be PEM files, with no "
             "passphrase, that this user can read";
    default:
      return "no connection could be made";
  }
}

// One call of HttpSender::send.
class Transfer {
 public:
  Transfer(CurlHandles& curl, const HttpSenderOptions& options, HttpExchange& out)
      : curl_(curl), timeout_(options.timeout), out_(out), reader_(out, options.body_limit) {
    curl.set(CURLOPT_PREREQFUNCTION, &before_request);
    curl.set(CURLOPT_HEADERFUNCTION, &on_header);
    curl.set(CURLOPT_WRITEFUNCTION, &on_body);
    curl.set(CURLOPT_DEBUGFUNCTION, &on_trace);
    for (const CURLoption option :
         {CURLOPT_PREREQDATA, CURLOPT_HEADERDATA, CURLOPT_WRITEDATA, CURLOPT_DEBUGDATA}) {
      curl.set(option, this);
    }
  }
  Transfer(const Transfer&) = delete;

  ~Transfer() {
    libcurl().multi_remove_handle(curl_.multi(), curl_.easy());
    libcurl().easy_setopt(curl_.easy(), CURLOPT_VERBOSE, 0L);
    curl_.note_idle();
  }

  void run(const HttpRequest& request, const HttpSender::Watcher& watcher) {
    deadline_ = now() + timeout_;
    curl_.prepare(request);
    curl_.set(CURLOPT_VERBOSE, request.url.starts_with("https:") ? 1L : 0L);  // see on_trace
    CURLcode code = drive(watcher);
    if (code == CURLE_PEER_FAILED_VERIFICATION && !sent_ && curl_.widen_trust()) {
      libcurl().multi_remove_handle(curl_.multi(), curl_.easy());
      code = drive(watcher);
    }
    conclude(code);
  }

 private:
  static int before_request(void* self, char* /*ip*/, char* /*own_ip*/, int /*port*/,
                            int /*own_port*/) noexcept {
    const bool again = std::exchange(static_cast<Transfer*>(self)->sent_, true);
    return again ? CURL_PREREQFUNC_ABORT : CURL_PREREQFUNC_OK;
  }

  static size_t on_header(char* bytes, size_t /*one*/, size_t size, void* self) noexcept {
    Transfer& transfer = *static_cast<Transfer*>(self);
    return !transfer.sent_ || transfer.reader_.take_header({bytes, size}) ? size : 0;
  }

  static size_t on_body(char* bytes, size_t /*one*/, size_t size, void* self) noexcept {
    return static_cast<Transfer*>(self)->reader_.take_body({bytes, size}) ? size : 0;
  }

  // A server that is reloading names the last stream that it took, and RFC 9113, 6.8, promises
  // that it will never act on a later one. Only libcurl's trace tells of that. Should its wording
  // change, such a request is in doubt, like any other whose connection broke.
  static int on_trace(CURL* /*easy*/, curl_infotype type, char* bytes, size_t size,
                      void* self) noexcept {
    Transfer& transfer = *static_cast<Transfer*>(self);
    if (type != CURLINFO_TEXT || !transfer.sent_) return 0;
    const std::string_view text(bytes, size);
    if (text.starts_with("Using Stream ID: ") && !transfer.stream_) {
      transfer.stream_ = number_after(text, "ID: ");
    } else if (text.starts_with("Connection died") || text.starts_with("Issue another request")) {
      transfer.on_other_connection_ = true;
    } else if (text.starts_with("rec") && transfer.stream_ && !transfer.on_other_connection_) {
      const auto last_taken = number_after(text, " GOAWAY, error=0, last_stream=");
      if (last_taken && *last_taken < *transfer.stream_) transfer.declined_ = true;
    }
    return 0;
  }

  CURLcode drive(const HttpSender::Watcher& watcher) {
    const Libcurl& curl = libcurl();
    if (curl.multi_add_handle(curl_.multi(), curl_.easy()) != CURLM_OK) return CURLE_FAILED_INIT;
    for (int count = 0;;) {
      if (curl.multi_perform(curl_.multi(), &count) != CURLM_OK) return CURLE_OUT_OF_MEMORY;
      const bool wanted = watcher(sent_);
      if (const CURLMsg* done = curl.multi_info_read(curl_.multi(), &count)) {
        return done->data.result;
      }
      const Duration left = deadline_ - now();
      if (!wanted || left <= 0s) {
        // The watcher may have taken its time, and an answer that is here by now still counts.
        curl.multi_perform(curl_.multi(), &count);
        if (const CURLMsg* done = curl.multi_info_read(curl_.multi(), &count)) {
          return done->data.result;
        }
        ended_by_us_ = wanted ? ExchangeEnd::kTimedOut : ExchangeEnd::kAborted;
        return CURLE_OPERATION_TIMEDOUT;
      }
      const auto span =
          std::chrono::ceil<std::chrono::milliseconds>(std::min<Duration>(left, 250ms));
      curl.multi_poll(curl_.multi(), nullptr, 0, static_cast<int>(span.count()), nullptr);
    }
  }

  std::string detail_of(CURLcode code) const {
    if (ended_by_us_ == ExchangeEnd::kAborted) return "it was interrupted";
    if (ended_by_us_) return fmt::format("the `timeout` of {:g} s passed", seconds(timeout_));
    // libcurl's own words would be about the second try, which we stopped.
    if (on_other_connection_ || code == CURLE_ABORTED_BY_CALLBACK || code == CURLE_OK ||
        code == CURLE_GOT_NOTHING || (sent_ && code == CURLE_COULDNT_CONNECT)) {
      return "the connection was closed";
    }
    return *curl_.error_text() != '\0' ? curl_.error_text() : libcurl().easy_strerror(code);
  }

  void conclude(CURLcode code) {
    out_.whole = code == CURLE_OK && reader_.has_answer();
    if (!out_.whole && out_.cause.empty()) out_.cause = detail_of(code);
    if (!sent_) {
      const bool ours = code == CURLE_SSL_CACERT_BADFILE || code == CURLE_SSL_CERTPROBLEM ||
                        code == CURLE_URL_MALFORMAT;
      out_.end = ours ? ExchangeEnd::kUnusable : ExchangeEnd::kNotSent;
      out_.cause = fmt::format("{} ({})", why_not_sent(code), out_.cause);
    } else if (reader_.has_answer()) {
      out_.end = ExchangeEnd::kAnswered;
    } else if (declined_) {
      out_.end = ExchangeEnd::kDeclined;
      out_.cause = "the server was closing the connection, and said that it had not taken it";
    } else {
      out_.end = ended_by_us_.value_or(ExchangeEnd::kBroken);
    }
  }

  CurlHandles& curl_;
  Duration timeout_;
  HttpExchange& out_;
  ResponseReader reader_;
  Instant deadline_;
  bool sent_ = false;
  std::optional<ExchangeEnd> ended_by_us_;
  std::optional<uint32_t> stream_;
  bool on_other_connection_ = false;
  bool declined_ = false;
};

}  // namespace

HttpSender::HttpSender(HttpSenderOptions options) : options_(std::move(options)) {}
HttpSender::~HttpSender() = default;

void HttpSender::warm_up() {
  try {
    if (!handles_) handles_ = std::make_unique<CurlHandles>(options_);
  } catch (const Error&) {
    return;  // send() meets it again, and reports it
  }
}

void HttpSender::send(const HttpRequest& request, const Watcher& watcher, HttpExchange& out) {
  bool sent = false;
  try {
    if (!handles_) handles_ = std::make_unique<CurlHandles>(options_);
    Transfer(*handles_, options_, out).run(request, [&](bool has_left) {
      sent = has_left;
      return watcher(has_left);
    });
  } catch (const Error& error) {
    if (sent) throw;
    out = {.end = ExchangeEnd::kUnusable, .cause = error.what()};
  }
}

}  // namespace atmost
