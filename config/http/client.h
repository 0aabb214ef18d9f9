// Sends the request of one row, and hands back what came of it with no secret in it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/http/secrets.h"
#include "config/http/sender.h"
#include "config/job/job_spec.h"

namespace atmost {

class HttpClient {
 public:
  // `spec` has [http], and for kReconcile [http.reconcile].
  HttpClient(const JobSpec& spec, HttpRequestBuilder::Purpose purpose);

  void warm_up() { sender_.warm_up(); }

  // Refuses a row that does not fit the settings, before anything is sent. The response's body is
  // as it came, and must go through masked_body() to be stored or shown.
  const HttpExchange& call(const std::vector<std::string>& columns,
                           std::span<const std::string_view> values,
                           std::string_view idempotency_key, const HttpSender::Watcher& watcher);

  // Of the last call.
  std::string_view masked_body();

 private:
  void mask(std::string& text, bool cut);

  HttpRequestBuilder builder_;
  std::optional<std::vector<std::string>> columns_;  // those that builder_ is bound to
  Secrets secrets_;
  HttpSender sender_;
  HttpRequest request_;
  HttpExchange exchange_;
};

}  // namespace atmost
