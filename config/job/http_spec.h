// The [http] table of a job file, as written. http_request.h makes requests of it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/setting.h"

namespace atmost {

inline constexpr std::chrono::seconds kDefaultHttpTimeout{60};

using HttpFields = std::vector<std::pair<std::string, std::string>>;  // names and templates

struct HttpReconcileSpec {
  std::string url;
  std::optional<HttpFields> headers;
  std::optional<std::string> done_if;
  std::optional<std::chrono::nanoseconds> lag;

  static void visit_members(auto& self, auto visit) {
    visit("url", self.url);
    visit("headers", self.headers);
    visit("done_if", self.done_if);
    visit("lag", self.lag);
  }
  bool operator==(const HttpReconcileSpec&) const = default;
};

struct HttpSpec {
  std::string url;
  std::string method = "POST";
  HttpFields headers;
  std::optional<std::string> json;  // JSON text, whose strings are templates
  std::optional<HttpFields> form;
  std::optional<std::string> body;
  std::optional<std::string> basic_auth;
  std::string idempotency_header = "Idempotency-Key";
  std::string ca_file;
  std::string client_cert;
  std::string client_key;
  std::optional<HttpReconcileSpec> reconcile;

  static void visit_members(auto& self, auto visit) {
    visit("url", self.url);
    visit("method", self.method);
    visit("headers", self.headers);
    visit("json", self.json);
    visit("form", self.form);
    visit("body", self.body);
    visit("basic_auth", self.basic_auth);
    visit("idempotency_header", self.idempotency_header);
    visit("ca_file", self.ca_file);
    visit("client_cert", self.client_cert);
    visit("client_key", self.client_key);
    visit("reconcile", self.reconcile);
  }
  bool operator==(const HttpSpec&) const = default;
};

namespace setting_type {

struct Http {
  using Value = HttpSpec;
  static Value read(const Setting& setting);
  static std::string problem(const Value&) { return ""; }  // check_http names each one's line
};

}  // namespace setting_type
}  // namespace atmost
