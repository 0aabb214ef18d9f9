// Turns a row into one HTTP request, as invocation.h turns it into a process.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job/http_body.h"
#include "config/job/http_url.h"

namespace atmost {

struct HttpRequest {
  std::string method;
  std::string url;
  std::vector<std::string> headers;       // "Name: value"
  std::optional<std::string> basic_auth;  // "user:password"
  std::optional<std::string> body;
};

class HttpRequestBuilder {
 public:
  enum class Purpose { kJob, kReconcile };

  // Refuses what is wrong whatever the row.
  HttpRequestBuilder(const HttpSpec& spec, Purpose purpose, const SettingLines& lines = {});

  // Refuses an unknown column.
  void bind(const ColumnIndex& columns);

  const HttpUrl& url() const { return url_; }
  std::vector<HttpText::Field> fields() const;

  // Once bound. What is wrong with the request for these values, with the remedy.
  std::optional<std::string> problem(const HttpValues& values) const;
  // For values that have no problem. Reuses the memory of `out`.
  void build(const HttpValues& values, HttpRequest& out) const;

 private:
  void add_header(const std::string& name, const std::string& value, const std::string& where);
  void add_basic_auth(const std::string& written, const std::string& where);
  void add_job_parts(const HttpSpec& spec, const SettingLines& lines);
  bool has_header(std::string_view name) const;
  static void visit_texts(auto& self, auto visit);

  std::string method_ = "GET";
  HttpUrl url_;
  std::vector<std::string> header_names_;  // in lower case
  std::vector<HttpText> headers_;
  std::optional<HttpText> basic_auth_;
  std::optional<HttpText> body_;
};

// On one line that is safe to print, with curl's options for the headers and the body.
std::string describe_request(const HttpRequest& request);

}  // namespace atmost
