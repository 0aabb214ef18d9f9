#include "config/text/json_pointers.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/json_text.h"
#include "config/text/limits.h"

namespace atmost {
namespace {

// Follows the parser's events. Each piece of JSON goes to the values whose pointers lead to it, or
// to a container around it.
class PickingHandler {
 public:
  PickingHandler(const std::vector<std::vector<std::string>>& paths,
                 std::vector<JsonPicker::Value>& values)
      : paths_(paths), values_(values) {}

  bool null() { return scalar("null"); }
  bool boolean(bool value) { return scalar(value ? "true" : "false"); }
  bool number_integer(int64_t value) { return scalar(std::to_string(value)); }
  bool number_unsigned(uint64_t value) { return scalar(std::to_string(value)); }
  bool number_float(double /*rounded*/, const std::string& written) { return scalar(written); }
  bool string(const std::string& text) {
    begin_value();
    for_receivers([&](JsonPicker::Value& value, bool itself) {
      append_json_string(value.json, text);
      if (itself) value.text = text;
    });
    return true;
  }

  bool start_object(size_t /*size*/) { return open("{", false); }
  bool start_array(size_t /*size*/) { return open("[", true); }
  bool end_object() { return close("}"); }
  bool end_array() { return close("]"); }
  bool key(const std::string& name) {
    levels_.back().name = name;
    return true;
  }

  static bool binary(const nlohmann::json::binary_t& /*bytes*/) { return false; }
  static bool parse_error(size_t /*at*/, const std::string& /*token*/,
                          const std::exception& /*error*/) {
    return false;
  }

 private:
  struct Level {
    bool array = false;
    size_t members = 0;
    std::string name;  // of the present member
  };

  void for_receivers(const auto& visit) {
    const auto same = [](const std::string& name, const Level& level) {
      return name == level.name;
    };
    for (size_t i = 0; i < paths_.size(); ++i) {
      const std::vector<std::string>& path = paths_[i];
      if (path.size() <= levels_.size() &&
          std::equal(path.begin(), path.end(), levels_.begin(), same)) {
        visit(values_[i], path.size() == levels_.size());
      }
    }
  }

  void begin_value() {
    if (levels_.empty()) return;
    Level& level = levels_.back();
    if (level.array) level.name = std::to_string(level.members);
    ++level.members;
    for_receivers([&](JsonPicker::Value& value, bool itself) {
      if (itself) {
        value = {};  // of two members with one name, the last counts
        return;
      }
      if (level.members > 1) value.json += ',';
      if (level.array) return;
      append_json_string(value.json, level.name);
      value.json += ':';
    });
  }

  void append(std::string_view piece) {
    for_receivers([&](JsonPicker::Value& value, bool /*itself*/) { value.json += piece; });
  }

  bool scalar(std::string_view json) {
    begin_value();
    append(json);
    return true;
  }

  bool open(std::string_view bracket, bool array) {
    scalar(bracket);
    levels_.push_back({array});
    return levels_.size() <= kMaxJsonDepth;
  }

  bool close(std::string_view bracket) {
    levels_.pop_back();
    append(bracket);
    return true;
  }

  const std::vector<std::vector<std::string>>& paths_;
  std::vector<JsonPicker::Value>& values_;
  std::vector<Level> levels_;
};

}  // namespace

std::optional<std::vector<std::string>> split_json_pointer(std::string_view pointer) {
  if (!pointer.empty() && pointer[0] != '/') return std::nullopt;
  std::vector<std::string> names;
  for (size_t i = 0; i < pointer.size(); ++i) {
    const std::string_view two = pointer.substr(i, 2);
    if (pointer[i] == '/') {
      names.emplace_back();
    } else if (pointer[i] != '~') {
      names.back() += pointer[i];
    } else if (two == "~0" || two == "~1") {
      names.back() += pointer[++i] == '0' ? '~' : '/';
    } else {
      return std::nullopt;
    }
  }
  return names;
}

JsonPicker::JsonPicker(const std::vector<std::string>& pointers) : values_(pointers.size()) {
  for (const std::string& pointer : pointers) paths_.push_back(split_json_pointer(pointer).value());
}

bool JsonPicker::pick(std::string_view json) {
  values_.assign(paths_.size(), {});
  PickingHandler handler(paths_, values_);
  // The library would take a NUL for the end of the text.
  const bool valid = !json.empty() && json.find('\0') == std::string_view::npos &&
                     nlohmann::json::sax_parse(json, &handler);
  for (Value& value : values_) {
    if (!valid) value = {};
    if (!value.json.starts_with('"') && value.json != "null") value.text = value.json;
  }
  return valid;
}

}  // namespace atmost
