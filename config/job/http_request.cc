#include "config/job/http_request.h"

#include <algorithm>
#include <array>

#include "common/error.h"
#include "common/text.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// Far above what servers take, and below what libcurl would give up on once it has a connection.
constexpr size_t kMaxRequestHeadBytes = size_t{48} << 10;
constexpr size_t kMaxRequestBodyBytes = size_t{64} << 20;

// They frame the request, make libcurl send it in two goes, or hide a secret's echo from us.
constexpr std::array<std::string_view, 5> kReservedHeaders = {
    "content-length", "transfer-encoding", "expect", "upgrade", "accept-encoding"};

bool is_http_token(std::string_view text) {
  return !text.empty() && std::all_of(text.begin(), text.end(), [](char c) {
    return is_letter(c) || is_digit(c) ||
           std::string_view("!#$%&'*+-.^_`|~").find(c) != std::string_view::npos;
  });
}

}  // namespace

void HttpRequestBuilder::visit_texts(auto& self, auto visit) {
  visit(self.url_.text);
  for (auto& header : self.headers_) visit(header);
  if (self.basic_auth_) visit(*self.basic_auth_);
  if (self.body_) visit(*self.body_);
}

HttpRequestBuilder::HttpRequestBuilder(const HttpSpec& spec, Purpose purpose,
                                       const SettingLines& lines)
    : url_(HttpUrl::parse(spec.url, lines.at("http.url"))) {
  const std::string origin = url_.origin;
  const bool asks = purpose == Purpose::kReconcile;
  if (asks) url_ = HttpUrl::parse(spec.reconcile.value().url, lines.at("http.reconcile.url"));
  const bool own_headers = asks && spec.reconcile->headers;
  for (const auto& [name, value] : own_headers ? *spec.reconcile->headers : spec.headers) {
    add_header(name, value,
               lines.near((own_headers ? "http.reconcile.headers." : "http.headers.") + name));
  }
  const bool own_login = own_headers && (has_header("Authorization") || url_.origin != origin);
  if (spec.basic_auth && !own_login) add_basic_auth(*spec.basic_auth, lines.at("http.basic_auth"));
  if (!asks) add_job_parts(spec, lines);
}

void HttpRequestBuilder::add_job_parts(const HttpSpec& spec, const SettingLines& lines) {
  method_ = spec.method;
  if (!is_http_token(method_) || method_ == "CONNECT") {
    refuse(R"({}`method` must be one such as "POST", "PUT" or "DELETE")", lines.at("http.method"));
  }
  if (std::optional<HttpBody> body = HttpBody::parse(spec, lines)) {
    if (method_ == "GET" || method_ == "HEAD") {
      refuse("{}a {} has no body; put the values in the query of `url`, or change `method`",
             lines.at("http.method"), method_);
    }
    body_ = std::move(body->text);
    if (!has_header("Content-Type"))
      add_header("Content-Type", std::string(body->content_type), "");
  }
  if (spec.idempotency_header.empty() || has_header(spec.idempotency_header)) return;
  add_header(spec.idempotency_header, "{env:ATMOST_IDEMPOTENCY_KEY}",
             lines.at("http.idempotency_header"));
}

bool HttpRequestBuilder::has_header(std::string_view name) const {
  return std::find(header_names_.begin(), header_names_.end(), fold_case(name)) !=
         header_names_.end();
}

void HttpRequestBuilder::add_header(const std::string& name, const std::string& value,
                                    const std::string& where) {
  const std::string folded = fold_case(name);
  const auto require = [&](bool holds, std::string_view complaint) {
    if (!holds) refuse("{}the header `{}` {}", where, excerpt(name), complaint);
  };
  constexpr size_t kMostHeaders = 100;
  require(headers_.size() < kMostHeaders, "is one more than the limit of 100");
  require(is_http_token(name), "needs a name of letters, digits and dashes");
  require(!has_header(name), "is given twice; keep one");
  require(std::count(kReservedHeaders.begin(), kReservedHeaders.end(), folded) == 0,
          "is for atmost to decide; remove it");
  require(!has_control_character(value),
          "has a line break or another control character; remove it");
  HttpText text;
  text.add_literal(name + ": ");
  text.add(Template::parse(value, where), HttpText::Place::kHeader, where);
  require(folded != "host" || text.fields().empty(),
          "has a placeholder, and no value may change the host; write it out");
  header_names_.push_back(folded);
  headers_.push_back(std::move(text));
}

void HttpRequestBuilder::add_basic_auth(const std::string& written, const std::string& where) {
  if (has_header("Authorization")) {
    refuse("{}`basic_auth` conflicts with the header Authorization; keep one of them", where);
  }
  const Template parsed = Template::parse(written, where);
  HttpText& text = basic_auth_.emplace();
  bool in_user = true;
  const auto add_literal = [&](const std::string& literal) {
    text.add_literal(literal);
    in_user = in_user && literal.find(':') == std::string::npos;
  };
  for (const Template::Placeholder& placeholder : parsed.placeholders()) {
    add_literal(placeholder.before);
    text.add_field(placeholder.name, in_user ? HttpText::Place::kUser : HttpText::Place::kHeader,
                   where);
  }
  add_literal(parsed.tail());
  if ((in_user && !text.has(HttpText::Source::kSecret)) || has_control_character(written)) {
    refuse("{}`basic_auth` must be a name and a password, as in \"user:{{env:PASSWORD}}\"", where);
  }
}

void HttpRequestBuilder::bind(const ColumnIndex& columns) {
  visit_texts(*this, [&](HttpText& text) { text.bind(columns); });
}

std::vector<HttpText::Field> HttpRequestBuilder::fields() const {
  std::vector<HttpText::Field> all;
  visit_texts(*this, [&](const HttpText& text) {
    all.insert(all.end(), text.fields().begin(), text.fields().end());
  });
  return all;
}

std::optional<std::string> HttpRequestBuilder::problem(const HttpValues& values) const {
  std::optional<std::string> found;
  size_t size = 0;
  visit_texts(*this, [&](const HttpText& text) {
    size += text.plain_size(values);
    if (!found) found = text.problem(values);
  });
  if (found) return found;
  const size_t body_size = body_ ? body_->plain_size(values) : 0;
  if (size - body_size > kMaxRequestHeadBytes) {
    return fmt::format(
        "the URL and the headers are longer than the limit of {} KiB; put long values in the body",
        kMaxRequestHeadBytes >> 10);
  }
  if (body_size > kMaxRequestBodyBytes) {
    return fmt::format("the body is longer than the limit of {} MiB", kMaxRequestBodyBytes >> 20);
  }
  return url_.path_problem(values);
}

void HttpRequestBuilder::build(const HttpValues& values, HttpRequest& out) const {
  const auto expand = [&](const HttpText& text, std::string& place) {
    place.clear();
    text.append_to(place, values);
  };
  const auto expand_optional = [&](const auto& text, std::optional<std::string>& place) {
    if (!text) return place.reset();
    expand(*text, place ? *place : place.emplace());
  };
  out.method = method_;
  expand(url_.text, out.url);
  out.headers.resize(headers_.size());
  for (size_t i = 0; i < headers_.size(); ++i) expand(headers_[i], out.headers[i]);
  expand_optional(basic_auth_, out.basic_auth);
  expand_optional(body_, out.body);
}

std::string describe_request(const HttpRequest& request) {
  std::string line = shell_word(request.method) + " " + shell_word(request.url);
  for (const std::string& header : request.headers) line += " -H " + shell_word(header);
  if (request.basic_auth) line += " -u " + shell_word(*request.basic_auth);
  if (request.body) line += " --data-raw " + shell_word(*request.body);
  return line;
}

}  // namespace atmost
