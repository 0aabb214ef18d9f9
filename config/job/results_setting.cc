#include "config/job/results_setting.h"

#include <set>

#include "common/error.h"
#include "config/job/job_settings.h"
#include "config/text/json_pointers.h"
#include "config/text/unicode.h"

namespace atmost::setting_type {

Results::Value Results::read(const Setting& setting) {
  if (setting.type != Setting::Type::kTable) {
    setting.refuse_as_not(R"(a table of JSON pointers, such as { transfer = "/id" })");
  }
  Value results;
  for (const Setting& item : setting.items) {
    if (item.type != Setting::Type::kText || !split_json_pointer(item.text())) {
      if (item.line != setting.line && is_job_setting(item.name)) {
        refuse("{}`{}` is below [results], which makes it a part of that; move it above",
               item.where(), item.name);
      }
      item.refuse_as_not(R"(a JSON pointer, such as "/id" or "/data/0/id")");
    }
    results.emplace_back(item.name, item.text());
  }
  return results;
}

std::string Results::problem(const Value& results) {
  constexpr size_t kMaxResults = 256;
  if (results.size() > kMaxResults) return fmt::format("has more than {} names", kMaxResults);
  std::set<std::string_view> names;
  for (const auto& [name, pointer] : results) {
    if (std::string wrong = Text::problem(name + pointer); !wrong.empty()) return wrong;
    if (is_blank(name) || !names.insert(name).second) return "has an empty or a repeated name";
    if (!split_json_pointer(pointer)) return "has a bad JSON pointer";
  }
  return "";
}

}  // namespace atmost::setting_type
