#include "daemon/web/fields.h"

#include <algorithm>

#include "common/error.h"
#include "common/text.h"
#include "config/text/unicode.h"
#include "daemon/web/assets.h"

namespace atmost::web {
namespace {

namespace mustache = kainjow::mustache;

// A job may print any bytes, and a page must be UTF-8.
std::string readable(std::string_view bytes) {
  if (is_utf8(bytes)) return printable(bytes);
  std::string text;
  while (!bytes.empty()) {
    const size_t length = utf8_length(bytes);
    text += length > 0 ? std::string(bytes.substr(0, length))
                       : fmt::format("\\x{:02x}", static_cast<unsigned char>(bytes[0]));
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return printable(text);
}

}  // namespace

Fields& Fields::set(const std::string& name, const std::string& safe) {
  data_[name] = safe.empty() ? mustache::data(false) : mustache::data(safe);
  return *this;
}

Fields& Fields::text(const std::string& name, std::string_view value) {
  return set(name, readable(value));
}

Fields& Fields::lines(const std::string& name, std::string_view value) {
  std::string safe;
  while (!value.empty()) {
    const size_t plain = std::min(value.find_first_of("\r\n\t"), value.size());
    safe += readable(value.substr(0, plain));
    safe += value.substr(plain, 1);
    value.remove_prefix(std::min(plain + 1, value.size()));
  }
  return set(name, safe);
}

Fields& Fields::flag(const std::string& name, bool value) {
  data_[name] = mustache::data(value);
  return *this;
}

Fields& Fields::part(const std::string& name, const Fields& value) {
  data_.set(name, value.data_);
  return *this;
}

Fields& Fields::add(const std::string& name, const Fields& item) {
  mustache::data& list = data_[name];
  if (!list.is_list()) list = mustache::data(mustache::data::type::list);
  list.push_back(item.data_);
  return *this;
}

std::string Fields::render(const std::string& body) {
  // The library finds partials among the fields. No field's name has a dot, as these do.
  for (const auto& [name, content] : assets()) data_.set(name, content);
  data_.set("body.html", assets().at(body));
  data_.set("style_sheet", assets().at("style.css"));
  mustache::mustache page(assets().at("page.html"));
  std::string html = page.render(data_);
  if (!page.is_valid()) fail("the template {} is broken: {}", body, page.error_message());
  return html;
}

}  // namespace atmost::web
