// Picks values out of a JSON text by their pointers (RFC 6901), in one pass and with no tree.
// Numbers keep their digits, since a long id or an amount would not survive floating point.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace atmost {

// The names on the way to the value. None if `pointer` is no pointer.
std::optional<std::vector<std::string>> split_json_pointer(std::string_view pointer);

class JsonPicker {
 public:
  struct Value {
    std::string json;  // on one line; empty if the text has no such value
    std::string text;  // a string without its quotes and escapes, nothing for null, else as `json`
  };

  // Each must be one that split_json_pointer takes.
  explicit JsonPicker(const std::vector<std::string>& pointers);

  // False, with every value empty, if `json` is not one JSON value.
  bool pick(std::string_view json);
  // One for each pointer.
  const std::vector<Value>& values() const { return values_; }

 private:
  std::vector<std::vector<std::string>> paths_;
  std::vector<Value> values_;
};

}  // namespace atmost
