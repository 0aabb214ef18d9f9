#include "config/job/http_spec.h"

#include <algorithm>

#include "common/error.h"
#include "common/json_text.h"
#include "config/job/job_settings.h"
#include "config/job/job_sources.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// TOML puts everything below a table's heading into that table.
[[noreturn]] void refuse_below_http(const Setting& item) {
  refuse("{}`{}` is a setting of the whole batch; move it above [http]", item.where(), item.name);
}

template <class Spec>
void check_http_names(const Setting& table, Spec& spec) {
  std::vector<std::string> known;
  Spec::visit_members(spec, [&](const char* name, const auto&) { known.emplace_back(name); });
  for (const Setting& item : table.items) {
    const bool ours = std::find(known.begin(), known.end(), item.name) != known.end();
    if (table.type == Setting::Type::kTable && !ours && is_job_setting(item.name)) {
      refuse_below_http(item);
    }
  }
  table.refuse_unknown(known);
  if (table.find("url") == nullptr) {
    refuse("{}`url` is missing from this table; add one such as url = \"https://host/path\"",
           table.where());
  }
}

std::string scalar_text(const Setting& value) {
  if (value.type == Setting::Type::kInteger) return std::to_string(value.integer_value);
  if (value.type == Setting::Type::kBoolean) return value.boolean() ? "true" : "false";
  return value.type == Setting::Type::kFraction ? value.string_value : value.text();
}

HttpFields read_headers(const Setting& table) {
  if (table.type != Setting::Type::kTable) {
    table.refuse_as_not(R"(a table, such as { Authorization = "Bearer {env:TOKEN}" })");
  }
  HttpFields headers;
  for (const Setting& header : table.items) {
    if (header.line != table.line && is_job_setting(header.name)) refuse_below_http(header);
    headers.emplace_back(header.name, scalar_text(header));
  }
  return headers;
}

HttpFields read_form(const Setting& table) {
  if (table.type != Setting::Type::kTable) {
    table.refuse_as_not(R"(a table, such as { to = "{iban}" })");
  }
  HttpFields fields;
  for (const Setting& field : table.items) {
    if (field.type == Setting::Type::kTable) {
      field.refuse_as_not(R"(text, since a form is flat; write names such as "metadata[order]")");
    }
    if (field.type != Setting::Type::kList) fields.emplace_back(field.name, scalar_text(field));
    for (const Setting& item : field.items) fields.emplace_back(field.name, scalar_text(item));
  }
  return fields;
}

void append_as_json(std::string& out, const Setting& value) {
  const bool table = value.type == Setting::Type::kTable;
  if (value.type == Setting::Type::kText) return append_json_string(out, value.text());
  if (!table && value.type != Setting::Type::kList) {
    out += scalar_text(value);
    return;
  }
  out += table ? '{' : '[';
  for (const Setting& item : value.items) {
    if (&item != &value.items.front()) out += ',';
    if (table) {
      append_json_string(out, item.name);
      out += ':';
    }
    append_as_json(out, item);
  }
  out += table ? '}' : ']';
}

void read_http_body(const Setting& table, HttpSpec& spec) {
  if (table.find("json") == nullptr && table.find("form") == nullptr &&
      table.find("body") == nullptr) {
    return;
  }
  const Setting& body = one_of(table, {"json", "form", "body"});
  if (body.name == "form") {
    spec.form = read_form(body);
  } else if (body.name == "body") {
    spec.body = body.text();
  } else if (body.type == Setting::Type::kTable || body.type == Setting::Type::kList) {
    append_as_json(spec.json.emplace(), body);
  } else {
    body.refuse_as_not(R"(a table, such as { to = "{iban}" }; ready-made JSON goes in `body`)");
  }
}

HttpReconcileSpec read_http_reconcile(const Setting& table) {
  HttpReconcileSpec spec;
  if (table.type != Setting::Type::kTable) {
    table.refuse_as_not("a table with a `url`; a `reconcile` command goes above [http]");
  }
  check_http_names(table, spec);
  spec.url = table.find("url")->text();
  if (const Setting* headers = table.find("headers")) spec.headers = read_headers(*headers);
  if (const Setting* pointer = table.find("done_if")) spec.done_if = pointer->text();
  if (const Setting* lag = table.find("lag")) spec.lag = lag->duration();
  return spec;
}

}  // namespace

HttpSpec setting_type::Http::read(const Setting& setting) {
  HttpSpec spec;
  check_http_names(setting, spec);
  const auto take_text = [&](const char* name, auto& member) {
    if (const Setting* given = setting.find(name)) member = given->text();
  };
  take_text("url", spec.url);
  take_text("method", spec.method);
  take_text("basic_auth", spec.basic_auth);
  take_text("idempotency_header", spec.idempotency_header);
  take_text("ca_file", spec.ca_file);
  take_text("client_cert", spec.client_cert);
  take_text("client_key", spec.client_key);
  for (char& c : spec.method) c = is_letter(c) ? static_cast<char>(c & ~0x20) : c;
  if (const Setting* headers = setting.find("headers")) spec.headers = read_headers(*headers);
  if (const Setting* table = setting.find("reconcile"))
    spec.reconcile = read_http_reconcile(*table);
  read_http_body(setting, spec);
  return spec;
}

}  // namespace atmost
