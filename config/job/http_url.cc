#include "config/job/http_url.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "common/error.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool is_port(std::string_view text) {
  uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
  return error == std::errc() && end == text.end() && port > 0;
}

bool is_host(const std::string& host) {
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr address{};
    return ::inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &address) == 1;
  }
  return !host.empty() && std::all_of(host.begin(), host.end(), [](char c) {
    return is_letter(c) || is_digit(c) || c == '-' || c == '.' || c == '_';
  });
}

// Fills in the origin and the host, and returns what follows them.
std::string_view take_origin(std::string_view start, bool field_follows, const std::string& where,
                             HttpUrl& url) {
  const std::string scheme = fold_case(start.substr(0, start.find("://")));
  if (scheme.size() == start.size() || (scheme != "http" && scheme != "https")) {
    refuse("{}`url` must start with https:// or http:// and a host, written out", where);
  }
  start.remove_prefix(start.find("://") + 3);
  const size_t end = start.find_first_of("/?#");
  const std::string authority = fold_case(start.substr(0, end));
  if (authority.find('@') != std::string::npos) {
    refuse("{}`url` has a user's name; move it to basic_auth = \"user:{{env:PASSWORD}}\"", where);
  }
  if (end == std::string_view::npos && field_follows) {
    refuse(
        "{}`url` has a placeholder before its path, where a value could change the host or the "
        "port; write those out, followed by a /",
        where);
  }
  const size_t colon = authority.find(':', authority.starts_with('[') ? authority.find(']') : 0);
  url.host = authority.substr(0, colon);
  if (!is_host(url.host) || (colon != std::string::npos && !is_port(authority.substr(colon + 1)))) {
    refuse("{}`url` has `{}` for its host and port; write them in ASCII, as in example.com:8443",
           where, excerpt(authority));
  }
  url.origin = scheme + "://" + authority;
  return start.substr(std::min(end, start.size()));
}

void add_url_literal(HttpText& text, std::string_view literal, const std::string& where) {
  const auto is_hex = [&](size_t at) {
    return at < literal.size() && std::isxdigit(static_cast<unsigned char>(literal[at])) != 0;
  };
  std::string encoded;
  for (size_t at = 0; at < literal.size(); ++at) {
    const char c = literal[at];
    if (c == '#' || (c >= 0 && c <= ' ') || (c == '%' && !(is_hex(at + 1) && is_hex(at + 2)))) {
      refuse("{}`url` has a bare \"{}\"; remove it, or write %{:02X}", where, excerpt({&c, 1}),
             static_cast<int>(c));
    }
    if (c > ' ' && c < 0x7f && c != '{' && c != '}' && c != '"' && c != '\\') {
      encoded += c;
    } else {
      append_percent_encoded(encoded, {&c, 1});
    }
  }
  text.add_literal(encoded);
}

// Servers differ in what they decode before they resolve a path. nginx takes %2F for a slash,
// others do so with a backslash, and Tomcat drops what follows a semicolon.
bool leads_elsewhere(std::string segment) {
  for (const auto& [code, c] : {std::pair("%2F", "/"), {"%5C", "/"}, {"%3B", ";"}}) {
    for (size_t at = 0; (at = segment.find(code, at)) != std::string::npos;) {
      segment.replace(at, 3, c);
    }
  }
  for (size_t start = 0; start <= segment.size();) {
    const size_t end = std::min(segment.find('/', start), segment.size());
    const std::string_view step = std::string_view(segment).substr(start, end - start);
    if (step.substr(0, step.find(';')) == "..") return true;
    start = end + 1;
  }
  return segment.empty() || segment == ".";
}

}  // namespace

HttpUrl HttpUrl::parse(const std::string& written, const std::string& where) {
  const Template parsed = Template::parse(written, where);
  const auto& placeholders = parsed.placeholders();
  HttpUrl url;
  HttpText::Place place = HttpText::Place::kPath;
  for (size_t i = 0; i <= placeholders.size(); ++i) {
    const bool last = i == placeholders.size();
    std::string_view literal = last ? parsed.tail() : placeholders[i].before;
    if (i == 0) {
      literal = take_origin(literal, !last, where, url);
      url.text.add_literal(url.origin + (literal.starts_with('/') ? "" : "/"));
    }
    add_url_literal(url.text, literal, where);
    if (literal.find('?') != std::string_view::npos) place = HttpText::Place::kQuery;
    if (!last) url.text.add_field(placeholders[i].name, place, where);
  }
  return url;
}

bool HttpUrl::is_loopback() const {
  in_addr address{};
  if (::inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24 == 127;
  return host == "[::1]" || host == "localhost" || host.ends_with(".localhost");
}

std::optional<std::string> HttpUrl::path_problem(const HttpValues& values) const {
  const auto& fields = text.fields();
  if (fields.empty() || fields[0].place != HttpText::Place::kPath) return std::nullopt;
  SecretValues stand_ins;
  for (const HttpText::Field& field : fields) {
    if (field.source == HttpText::Source::kSecret) stand_ins[field.name] = "secret";
  }
  std::string url;
  text.append_to(url, {values.row, "key", &stand_ins});
  url.erase(std::min(url.find('?'), url.size()));
  // No value has a bare slash, so the template's slashes tell which segments hold one.
  size_t start = 0;
  for (const HttpText::Field& field : fields) {
    if (field.place != HttpText::Place::kPath) break;
    for (const char c : field.before) start = c == '/' ? url.find('/', start) + 1 : start;
    if (field.source != HttpText::Source::kColumn) continue;
    if (!leads_elsewhere(url.substr(start, url.find('/', start) - start))) continue;
    return fmt::format(
        "`{}`, \"{}\", would lead to another path than the one in `url`; correct it, or remove "
        "the row",
        excerpt(field.name), excerpt(values.row[field.column]));
  }
  return std::nullopt;
}

}  // namespace atmost
