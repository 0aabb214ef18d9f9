#include "config/job/http_body.h"

#include <nlohmann/json.hpp>

#include "common/error.h"
#include "common/json_text.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

void add_json_string(HttpText& text, const std::string& written, const std::string& where) {
  const Template parsed = Template::parse(written, where);
  HttpText alone;
  alone.add(parsed, HttpText::Place::kJsonString, where);
  const bool number = alone.fields().size() == 1 && alone.has(HttpText::Source::kNumber) &&
                      alone.fields()[0].before.empty() && alone.tail().empty();
  text.add_literal(number ? "" : "\"");
  text.add(parsed, HttpText::Place::kJsonString, where);
  text.add_literal(number ? "" : "\"");
}

void add_json(HttpText& text, const nlohmann::ordered_json& value, const std::string& path,
              const SettingLines& lines, size_t depth) {
  // Tables in headings, dotted keys and brackets can each be as deep as the limit.
  if (value.is_discarded() || depth > kMaxSettingsDepth * kMaxSettingsDepth) {
    refuse("{}`json` cannot be read", lines.at("http.json"));
  }
  if (value.is_string()) return add_json_string(text, value.get<std::string>(), lines.near(path));
  if (!value.is_structured()) return text.add_literal(value.dump());
  text.add_literal(value.is_object() ? "{" : "[");
  std::string start;
  for (const auto& item : value.items()) {
    if (value.is_object()) {
      append_json_string(start, item.key());
      start += ':';
    }
    text.add_literal(start);
    add_json(text, item.value(), path + "." + item.key().substr(0, 64), lines, depth + 1);
    start = ",";
  }
  text.add_literal(value.is_object() ? "}" : "]");
}

void add_form(HttpText& text, const HttpFields& fields, const SettingLines& lines) {
  std::string start;
  for (const auto& [name, value] : fields) {
    append_percent_encoded(start, name);
    text.add_literal(start + "=");
    const std::string where = lines.near("http.form." + name);
    text.add(Template::parse(value, where), HttpText::Place::kQuery, where);
    start = "&";
  }
}

// The first {name}. Braces around quotes, as in {"id": 7}, are none.
std::optional<std::string_view> first_placeholder(std::string_view text) {
  for (size_t open = 0; (open = text.find('{', open)) != std::string_view::npos; ++open) {
    const size_t close = text.find_first_of("{}\"\n", open + 1);
    if (close == std::string_view::npos || text[close] != '}') continue;
    if (!is_blank(text.substr(open + 1, close - open - 1))) {
      return text.substr(open, close - open + 1);
    }
  }
  return std::nullopt;
}

bool has_only_doubled_braces(std::string_view text) {
  for (size_t at = 0; (at = text.find_first_of("{}", at)) != std::string_view::npos; at += 2) {
    if (at + 1 == text.size() || text[at + 1] != text[at]) return false;
  }
  return true;
}

// Nothing says what format a `body` has, so no value could be escaped for it.
void add_plain_body(HttpText& text, const std::string& written, const std::string& where) {
  const std::optional<std::string_view> placeholder = first_placeholder(written);
  if (placeholder == written || has_only_doubled_braces(written)) {
    return text.add(Template::parse(written, where), HttpText::Place::kBody, where);
  }
  if (!placeholder) return text.add_literal(written);
  refuse(
      "{}`body` has {} among other text, which a value could break out of; use `json` or `form`, "
      "or a placeholder alone. If it is fixed text, double all its braces",
      where, excerpt(*placeholder));
}

}  // namespace

std::optional<HttpBody> HttpBody::parse(const HttpSpec& spec, const SettingLines& lines) {
  if (int{spec.json.has_value()} + int{spec.form.has_value()} + int{spec.body.has_value()} > 1) {
    refuse("{}`json`, `form` and `body` conflict; keep one of them", lines.at("http"));
  }
  HttpBody body;
  if (spec.json) {
    const auto tree = nlohmann::ordered_json::parse(*spec.json, nullptr, false);
    add_json(body.text, tree, "http.json", lines, 0);
    body.content_type = "application/json";
  } else if (spec.form) {
    add_form(body.text, *spec.form, lines);
    body.content_type = "application/x-www-form-urlencoded";
  } else if (spec.body) {
    add_plain_body(body.text, *spec.body, lines.at("http.body"));
    body.content_type = "text/plain; charset=utf-8";
  } else {
    return std::nullopt;
  }
  return body;
}

}  // namespace atmost
