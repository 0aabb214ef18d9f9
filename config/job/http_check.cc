#include "config/job/http_check.h"

#include <algorithm>

#include "common/error.h"
#include "config/text/json_pointers.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool uses_source(const HttpRequestBuilder& request, HttpText::Source source) {
  const std::vector<HttpText::Field> fields = request.fields();
  return std::any_of(fields.begin(), fields.end(),
                     [&](const HttpText::Field& field) { return field.source == source; });
}

void check_statuses(const JobSpec& spec, const SettingLines& lines) {
  const auto check = [&](const char* setting, const std::vector<uint32_t>& statuses) {
    for (const uint32_t status : statuses) {
      if (status >= 200 || status == setting_type::CodesOrAll::kAll) continue;
      refuse("{}`{}` has {}, and with [http] it takes statuses from 200 to 599; remove that",
             lines.at(setting), setting, status);
    }
  };
  check("retry_on", spec.retry_on);
  if (spec.doubt_on) check("doubt_on", *spec.doubt_on);
  if (!spec.retry_on.empty() && spec.retry_on.front() <= 201) {
    refuse("{}`retry_on` has {}, so a request that was carried out would be sent again; remove it",
           lines.at("retry_on"), spec.retry_on.front());
  }
}

void check_http_reconcile(const JobSpec& spec, const HttpReconcileSpec& reconcile,
                          const HttpRequestBuilder& request, const SettingLines& lines) {
  if (!spec.reconcile.empty()) {
    refuse("{}`reconcile` conflicts with [http.reconcile]; keep one of them",
           lines.at("reconcile"));
  }
  const std::vector<HttpText::Field> fields = request.fields();
  if (std::all_of(fields.begin(), fields.end(), [](const HttpText::Field& field) {
        return field.source == HttpText::Source::kSecret;
      })) {
    refuse(
        "{}[http.reconcile] names no column, so every job would get the same answer; put one in "
        "its `url`, as in ?reference={{invoice}}",
        lines.at("http.reconcile.url"));
  }
  if (!reconcile.done_if || (!reconcile.done_if->empty() && split_json_pointer(*reconcile.done_if)))
    return;
  refuse("{}`done_if` must be a JSON pointer, such as \"/data/0\"",
         lines.at("http.reconcile.done_if"));
}

void check_certificates(const HttpSpec& http, const SettingLines& lines) {
  if (!http.client_key.empty() && http.client_cert.empty()) {
    refuse("{}`client_key` needs a `client_cert`; add it", lines.at("http.client_key"));
  }
  if (has_control_character(http.ca_file + http.client_cert + http.client_key)) {
    refuse("{}`ca_file`, `client_cert` and `client_key` must be paths of files", lines.at("http"));
  }
}

bool names_a_secret(std::string_view written) {
  return written.find('{') != std::string_view::npos;
}

bool has_written_password(const HttpSpec& http) {
  HttpFields headers = http.headers;
  if (http.reconcile && http.reconcile->headers) {
    headers.insert(headers.end(), http.reconcile->headers->begin(), http.reconcile->headers->end());
  }
  return (http.basic_auth && !names_a_secret(*http.basic_auth)) ||
         std::any_of(headers.begin(), headers.end(), [](const auto& header) {
           return fold_case(header.first) == "authorization" && !names_a_secret(header.second);
         });
}

}  // namespace

std::vector<HttpRequestBuilder> http_requests_of(const JobSpec& spec, const SettingLines& lines) {
  std::vector<HttpRequestBuilder> requests;
  if (!spec.http) return requests;
  requests.emplace_back(*spec.http, HttpRequestBuilder::Purpose::kJob, lines);
  if (spec.http->reconcile) {
    requests.emplace_back(*spec.http, HttpRequestBuilder::Purpose::kReconcile, lines);
  }
  return requests;
}

void check_http(const JobSpec& spec, const SettingLines& lines) {
  if (spec.http.has_value() != (spec.action == Action::kHttp)) {
    refuse("{}[http] does not fit the kind of job; remove one of them", lines.at("http"));
  }
  if (!spec.http) return;
  const HttpSpec& http = *spec.http;
  const std::vector<HttpRequestBuilder> requests = http_requests_of(spec, lines);
  check_statuses(spec, lines);
  check_certificates(http, lines);
  if (http.reconcile) check_http_reconcile(spec, *http.reconcile, requests[1], lines);
  if (spec.idempotent_for.count() > 0 && http.idempotency_header.empty() &&
      !uses_source(requests[0], HttpText::Source::kIdempotencyKey)) {
    refuse(
        "{}`idempotent_for` would repeat a request that has no idempotency key; name an "
        "`idempotency_header`, or put {{env:ATMOST_IDEMPOTENCY_KEY}} where the server expects it",
        lines.at("idempotent_for"));
  }
}

std::vector<std::string> http_warnings(const JobSpec& spec) {
  std::vector<std::string> warnings;
  if (!spec.http) return warnings;
  const bool written = has_written_password(*spec.http);
  for (const HttpRequestBuilder& request : http_requests_of(spec, {})) {
    const HttpUrl& url = request.url();
    if (url.is_encrypted() || url.is_loopback()) continue;
    if (!written && !uses_source(request, HttpText::Source::kSecret)) continue;
    warnings.push_back(fmt::format(
        "a secret would travel unencrypted, over plain HTTP, to {}; use https://", url.host));
    break;
  }
  if (written) {
    warnings.emplace_back(
        "the credentials in [http] are written out, so they are stored with the batch and shown; "
        "use {env:NAME} or {file:PATH}");
  }
  return warnings;
}

}  // namespace atmost
