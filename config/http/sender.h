// Puts a request on the wire at most once, and says whether it left.
//
// libcurl sends a request again by itself: when a reused connection closes before the reply, after
// a refused HTTP/2 stream or HTTP_1_1_REQUIRED, for a 417 and for authentication. No option turns
// that off, but each of those paths goes through CURLOPT_PREREQFUNCTION, which runs when the
// connection, any tunnel and TLS are ready and before the first byte of the request. So the first
// call of it marks the request as sent, and a second ends the transfer.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "config/http/exchange.h"
#include "config/job/http_request.h"

namespace atmost {

class CurlHandles;

struct HttpSenderOptions {
  Duration timeout{};
  size_t body_limit = 0;
  std::string ca_file;  // these three are empty or absolute
  std::string client_cert;
  std::string client_key;
};

// Keeps one connection between requests. For one thread at a time.
class HttpSender {
 public:
  // Is called whenever the transfer has moved, on a signal, and every quarter of a second. It hears
  // whether the request may have left, and returns false to end the transfer.
  using Watcher = std::function<bool(bool sent)>;

  explicit HttpSender(HttpSenderOptions options);
  ~HttpSender();

  // Loads libcurl, which send() would otherwise do.
  void warm_up();
  void send(const HttpRequest& request, const Watcher& watcher, HttpExchange& out);

 private:
  HttpSenderOptions options_;
  std::unique_ptr<CurlHandles> handles_;
};

}  // namespace atmost
