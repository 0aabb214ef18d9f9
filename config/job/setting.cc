#include "config/job/setting.h"

#include <algorithm>

#include "common/error.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"
#include "config/text/units.h"

namespace atmost {

std::string Setting::where() const {
  return line == 0 ? *origin + ": " : fmt::format("{}:{}: ", *origin, line);
}

void Setting::refuse_as_not(std::string_view expected) const {
  refuse("{}`{}` must be {}", where(), excerpt(name), expected);
}

const std::string& Setting::text() const {
  // On a command line nothing needs quotes, so there a value of any type keeps its text.
  const bool typed = line == 0 && !string_value.empty();
  if (type != Type::kText && !typed) refuse_as_not("text, in quotes");
  if (string_value.find('\0') != std::string::npos) refuse_as_not("text without a NUL");
  return string_value;
}

bool Setting::boolean() const {
  if (type != Type::kBoolean) refuse_as_not("true or false, without quotes");
  return integer_value != 0;
}

uint64_t Setting::integer(uint64_t least, uint64_t most) const {
  const auto value = static_cast<uint64_t>(integer_value);
  if (type != Type::kInteger || integer_value < 0 || value < least || value > most) {
    refuse_as_not(fmt::format("a whole number from {} to {}{}", least, most,
                              type == Type::kText ? ", without quotes" : ""));
  }
  return value;
}

std::vector<std::string> Setting::text_list() const {
  if (type != Type::kList || items.empty()) {
    refuse_as_not(R"(a list of one or more strings, such as ["first", "second"])");
  }
  std::vector<std::string> list;
  for (const Setting& item : items) {
    if (item.type != Type::kText) item.refuse_as_not("a list of strings; put each item in quotes");
    list.push_back(item.text());
  }
  return list;
}

size_t Setting::choice(const std::vector<std::string>& choices) const {
  const auto it = std::find(choices.begin(), choices.end(), string_value);
  if (type == Type::kText && it != choices.end()) return it - choices.begin();
  std::string list;
  for (const std::string& option : choices) {
    if (!list.empty()) list += &option == &choices.back() ? " or " : ", ";
    list += '"' + option + '"';
  }
  refuse_as_not(list);
}

std::chrono::nanoseconds Setting::duration() const {
  const auto value = parse_duration(string_value);
  if (!value || value->count() == 0) {
    refuse_as_not(
        R"(a time with its unit, such as "500ms", "30s" or "2h", above zero and up to ten years)");
  }
  return *value;
}

uint64_t Setting::size_bytes(uint64_t most) const {
  if (type == Type::kInteger) return integer(0, most);
  const auto value = string_value == "0" ? 0 : parse_size(string_value);
  if (!value || *value > most) {
    refuse_as_not(fmt::format(R"(a size such as "64KiB" or "1MiB", up to {} MiB)", most >> 20));
  }
  return *value;
}

const Setting* Setting::find(std::string_view key) const {
  const auto it = std::find_if(items.begin(), items.end(),
                               [&](const Setting& item) { return item.name == key; });
  return it == items.end() ? nullptr : &*it;
}

void Setting::refuse_unknown(const std::vector<std::string>& known) const {
  if (type != Type::kTable) refuse_as_not("a table");
  for (const Setting& item : items) {
    if (std::find(known.begin(), known.end(), item.name) != known.end()) continue;
    refuse("{}unknown setting `{}`; {}", item.where(), excerpt(item.name),
           suggest_name(item.name, known));
  }
}

}  // namespace atmost
