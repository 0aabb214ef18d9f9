// The template of a request's body: `json`, `form` or `body`.
#pragma once

#include <optional>
#include <string_view>

#include "config/job/http_spec.h"
#include "config/job/http_text.h"
#include "config/job/setting_lines.h"

namespace atmost {

struct HttpBody {
  // Empty if the request has none.
  static std::optional<HttpBody> parse(const HttpSpec& spec, const SettingLines& lines);

  HttpText text;
  std::string_view content_type;  // unless `headers` has one
};

}  // namespace atmost
