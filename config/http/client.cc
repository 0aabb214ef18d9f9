#include "config/http/client.h"

#include <algorithm>

#include "common/error.h"

namespace atmost {
namespace {

HttpSenderOptions sender_options_of(const JobSpec& spec) {
  const HttpSpec& http = spec.http.value();
  const auto locate = [&](const std::string& path) {
    return path.empty() ? path : locate_private_file(path, spec.workdir);
  };
  // A response is held whole, to be masked. More than the log keeps is of no use.
  return {.timeout = spec.timeout > 0s ? spec.timeout : kDefaultHttpTimeout,
          .body_limit = std::clamp<size_t>(spec.max_output_bytes, 1 << 20, 16 << 20),
          .ca_file = locate(http.ca_file),
          .client_cert = locate(http.client_cert),
          .client_key = locate(http.client_key)};
}

}  // namespace

HttpClient::HttpClient(const JobSpec& spec, HttpRequestBuilder::Purpose purpose)
    : builder_(spec.http.value(), purpose),
      secrets_(spec.workdir),
      sender_(sender_options_of(spec)) {
  for (const HttpText::Field& field : builder_.fields()) {
    if (field.source == HttpText::Source::kSecret) secrets_.want(field.name);
  }
}

const HttpExchange& HttpClient::call(const std::vector<std::string>& columns,
                                     std::span<const std::string_view> values,
                                     std::string_view idempotency_key,
                                     const HttpSender::Watcher& watcher) {
  if (columns != columns_) {
    columns_.reset();
    builder_.bind(ColumnIndex(columns));
    columns_ = columns;
  }
  const HttpValues filling{values, idempotency_key, &secrets_.values()};
  std::optional<std::string> problem = secrets_.refresh();
  if (problem || (problem = builder_.problem(filling))) {
    if (const auto of_row = builder_.problem({values, idempotency_key})) refuse("{}", *of_row);
    return exchange_ = {.end = HttpExchange::End::kUnusable, .cause = *problem};
  }
  builder_.build(filling, request_);
  sender_.send(request_, watcher, exchange_);
  for (std::string* text : {&exchange_.cause, &exchange_.location}) mask(*text, true);
  return exchange_;
}

std::string_view HttpClient::masked_body() {
  mask(exchange_.body, !exchange_.whole);
  return exchange_.body;
}

void HttpClient::mask(std::string& text, bool cut) {
  if (text.empty()) return;
  // A password too short to be told within other base64 is still known by its own header.
  if (request_.basic_auth && !secrets_.values().empty())
    secrets_.mask().add(to_base64(*request_.basic_auth));
  secrets_.mask().apply(text, cut);
}

}  // namespace atmost
