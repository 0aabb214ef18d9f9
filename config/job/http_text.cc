#include "config/job/http_text.h"

#include <algorithm>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <utility>

#include "common/error.h"
#include "common/json_text.h"
#include "config/text/json_number.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

using HttpField = HttpText::Field;

// Empty for a secret that is not at hand.
std::optional<std::string_view> value_of(const HttpField& field, const HttpValues& values) {
  if (field.source == HttpText::Source::kIdempotencyKey) return values.idempotency_key;
  if (field.source != HttpText::Source::kSecret) {
    ATMOST_CHECK(field.column < values.row.size());
    return values.row[field.column];
  }
  if (values.secrets == nullptr) return std::nullopt;
  return values.secrets->at(field.name);
}

void append_encoded(std::string& out, std::string_view text, HttpText::Place place) {
  if (place == HttpText::Place::kPath || place == HttpText::Place::kQuery) {
    append_percent_encoded(out, text);
  } else if (place == HttpText::Place::kJsonString) {
    const size_t quote = out.size();
    append_json_string(out, text);
    out.pop_back();
    out.erase(quote, 1);
  } else {
    out += text;
  }
}

std::string_view complaint_about(const HttpField& field, std::string_view value) {
  using Place = HttpText::Place;
  if (field.source == HttpText::Source::kNumber && !is_json_number(value)) {
    return "is not a number such as 1234.50 or -7; write it with no thousands mark, leading zero, "
           "space or currency";
  }
  if ((field.place == Place::kHeader || field.place == Place::kUser) &&
      has_control_character(value)) {
    return "has a line break or another control character, which a header cannot hold; remove it";
  }
  if (field.place == Place::kUser && field.source != HttpText::Source::kSecret &&
      value.find(':') != std::string_view::npos) {
    return "has a colon, which would end the user's name in `basic_auth`; remove it";
  }
  if (field.place == Place::kJsonString && field.source == HttpText::Source::kSecret &&
      !is_utf8(value)) {
    return "is not UTF-8, which JSON must be";
  }
  return "";
}

}  // namespace

void HttpText::add_field(std::string_view placeholder, Place place, const std::string& where) {
  Field field{std::exchange(tail_, {}), Source::kColumn, place, std::string(placeholder), where};
  constexpr std::string_view kNumberMark = ":number";
  if (placeholder == "env:ATMOST_IDEMPOTENCY_KEY") {
    field.source = Source::kIdempotencyKey;
  } else if (placeholder.starts_with("env:") || placeholder.starts_with("file:")) {
    const size_t mark = placeholder.find(':') + 1;
    const std::string_view name = trim(placeholder.substr(mark));
    if (name.empty()) {
      refuse("{}{{{}}} names nothing; write {{env:NAME}} or {{file:PATH}}", where, placeholder);
    }
    field.source = Source::kSecret;
    field.name = std::string(placeholder.substr(0, mark)).append(name);
  } else if (placeholder.ends_with(kNumberMark)) {
    field.source = Source::kNumber;
    field.name = trim(placeholder.substr(0, placeholder.size() - kNumberMark.size()));
    if (field.name.empty()) refuse("{}{{:number}} names no column; write {{amount:number}}", where);
  }
  fields_.push_back(std::move(field));
}

void HttpText::add(const Template& text, Place place, const std::string& where) {
  for (const Template::Placeholder& placeholder : text.placeholders()) {
    append_encoded(tail_, placeholder.before, place);
    add_field(placeholder.name, place, where);
  }
  append_encoded(tail_, text.tail(), place);
}

bool HttpText::has(Source source) const {
  return std::any_of(fields_.begin(), fields_.end(),
                     [&](const Field& field) { return field.source == source; });
}

void HttpText::bind(const ColumnIndex& columns) {
  for (Field& field : fields_) {
    if (!field.is_column()) continue;
    if (columns.find(field.name) == nullptr && field.name.find(':') != std::string::npos) {
      refuse(
          "{}unknown placeholder {{{}}}; write {{column}}, {{column:number}}, {{env:NAME}} or "
          "{{file:PATH}}, or {{{{ and }}}} for braces",
          field.where, excerpt(field.name));
    }
    Template alone = Template::parse("{" + field.name + "}", field.where);
    alone.bind(columns, field.where);
    field.column = alone.placeholders()[0].column;
  }
}

std::optional<std::string> HttpText::problem(const HttpValues& values) const {
  for (const Field& field : fields_) {
    const std::optional<std::string_view> value = value_of(field, values);
    const std::string_view complaint = value ? complaint_about(field, *value) : "";
    if (complaint.empty()) continue;
    if (field.source == Source::kSecret) {
      return fmt::format("{{{}}} {}", excerpt(field.name), complaint);
    }
    return fmt::format("`{}`, \"{}\", {}", excerpt(field.name), excerpt(*value), complaint);
  }
  return std::nullopt;
}

size_t HttpText::plain_size(const HttpValues& values) const {
  size_t size = tail_.size();
  for (const Field& field : fields_) {
    size += field.before.size() + value_of(field, values).value_or("").size();
  }
  return size;
}

void HttpText::append_to(std::string& out, const HttpValues& values) const {
  for (const Field& field : fields_) {
    out += field.before;
    if (const std::optional<std::string_view> value = value_of(field, values)) {
      append_encoded(out, *value, field.place);
    } else {
      out.append("{").append(field.name).append("}");
    }
  }
  out += tail_;
}

void append_percent_encoded(std::string& out, std::string_view text) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  for (const char c : text) {
    if (is_letter(c) || is_digit(c) || c == '-' || c == '.' || c == '_' || c == '~') {
      out += c;
    } else {
      const auto byte = static_cast<unsigned char>(c);
      out += {'%', kHex[byte >> 4], kHex[byte & 15]};
    }
  }
}

std::string to_base64(std::string_view bytes) {
  namespace iterators = boost::archive::iterators;
  using Encoder = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  std::string text(Encoder(bytes.data()), Encoder(bytes.data() + bytes.size()));
  return text.append((3 - bytes.size() % 3) % 3, '=');
}

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](char c) {
    return (static_cast<unsigned char>(c) < 0x20 && c != '\t') || c == 0x7f;
  });
}

}  // namespace atmost
