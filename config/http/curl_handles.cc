#include "config/http/curl_handles.h"

#include <poll.h>
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace atmost {
namespace {

// A server may close an idle connection just as a request leaves, and that looks like a crash.
// Hardly any server is less patient than a second.
constexpr Duration kLongestIdle = 500ms;
constexpr long kConnectSeconds = 20;

}  // namespace

CurlHandles::CurlHandles(const HttpSenderOptions& options)
    : multi_(libcurl().multi_init(), libcurl().multi_cleanup),
      easy_(libcurl().easy_init(), libcurl().easy_cleanup) {
  if (!multi_ || !easy_) fail("cannot start libcurl");
  libcurl().multi_setopt(multi(), CURLMOPT_MAXCONNECTS, 1L);
  set(CURLOPT_ERRORBUFFER, error_text_.data());
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_PATH_AS_IS, 1L);
  set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
  set(CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
  set(CURLOPT_TCP_KEEPALIVE, 1L);
  set(CURLOPT_USERAGENT, "atmost/" ATMOST_VERSION);
  set_certificates(options);
}

void CurlHandles::set_certificates(const HttpSenderOptions& options) {
  if (!options.client_cert.empty()) set(CURLOPT_SSLCERT, options.client_cert.c_str());
  if (!options.client_key.empty()) set(CURLOPT_SSLKEY, options.client_key.c_str());
  set(CURLOPT_KEYPASSWD, "");  // or OpenSSL would ask on the terminal
  const char* const named = std::getenv("SSL_CERT_FILE");
  if (named != nullptr && *named != '\0') set(CURLOPT_PROXY_CAINFO, named);
  const char* const chosen = options.ca_file.empty() ? named : options.ca_file.c_str();
  if (chosen != nullptr && *chosen != '\0') {
    set(CURLOPT_CAINFO, chosen);
    return set(CURLOPT_CAPATH, nullptr);
  }
  // Parsing the system's whole bundle would cost each worker more than a thousand requests do. Its
  // folder has the same certificates, and is read one at a time.
  char* bundle = nullptr;
  char* folder = nullptr;
  libcurl().easy_getinfo(easy(), CURLINFO_CAINFO, &bundle);
  libcurl().easy_getinfo(easy(), CURLINFO_CAPATH, &folder);
  if (bundle == nullptr || folder == nullptr) return;
  unread_bundle_ = bundle;
  set(CURLOPT_CAINFO, nullptr);
}

bool CurlHandles::widen_trust() {
  if (unread_bundle_.empty()) return false;
  set(CURLOPT_CAINFO, std::exchange(unread_bundle_, {}).c_str());
  return true;
}

// Whatever a server says between two requests is most likely a farewell. libcurl would read an
// HTTP/2 GOAWAY there, and still use the connection.
bool CurlHandles::connection_may_be_closing() const {
  if (now() - idle_since_ > kLongestIdle) return true;
  pollfd connection{.fd = CURL_SOCKET_BAD, .events = POLLIN};
  if (!url_.starts_with("https:")) return false;
  libcurl().easy_getinfo(easy(), CURLINFO_ACTIVESOCKET, &connection.fd);
  return ::poll(&connection, 1, 0) != 0;
}

void CurlHandles::set_headers(const HttpRequest& request) {
  header_lines_ = request.headers;
  bool has_type = false;
  for (std::string& line : header_lines_) {
    has_type = has_type || ::strncasecmp(line.c_str(), "content-type:", 13) == 0;
    // To libcurl, "Name:" takes a header away and "Name;" is an empty one.
    const size_t colon = line.find(':');
    if (line.find_first_not_of(" \t", colon + 1) == std::string::npos)
      line.replace(colon, line.size(), ";");
  }
  if (request.basic_auth) {
    header_lines_.push_back("Authorization: Basic " + to_base64(*request.basic_auth));
  }
  header_lines_.emplace_back("Expect:");
  if (!has_type) header_lines_.emplace_back("Content-Type:");
  header_list_.resize(header_lines_.size());
  for (size_t i = 0; i < header_list_.size(); ++i) {
    header_list_[i] = {header_lines_[i].data(),
                       i + 1 < header_list_.size() ? &header_list_[i + 1] : nullptr};
  }
  set(CURLOPT_HTTPHEADER, header_list_.data());
}

void CurlHandles::prepare(const HttpRequest& request) {
  error_text_[0] = '\0';
  set(CURLOPT_FRESH_CONNECT, connection_may_be_closing() ? 1L : 0L);
  if (request.url != url_) {
    set(CURLOPT_URL, request.url.c_str());
    url_ = request.url;
  }
  const std::string& method = request.method;
  if (method != method_) {
    set(CURLOPT_HTTPGET, 1L);
    set(CURLOPT_NOBODY, method == "HEAD" ? 1L : 0L);
    set(CURLOPT_CUSTOMREQUEST, method.c_str());
    method_ = method;
  }
  // These three state their length even when it is 0, or some servers answer 411.
  if (request.body || method == "POST" || method == "PUT" || method == "PATCH") {
    set(CURLOPT_POSTFIELDSIZE_LARGE,
        static_cast<curl_off_t>(request.body ? request.body->size() : 0));
    set(CURLOPT_POSTFIELDS, request.body ? request.body->c_str() : "");
  }
  set_headers(request);
}

}  // namespace atmost
