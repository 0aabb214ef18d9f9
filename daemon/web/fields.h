// What a template is filled with. Nothing here takes markup: all text is escaped on its way into a
// page, so a page's structure comes from assets/ alone.
#pragma once

#include <cstdint>
#include <kainjow/mustache.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace atmost::web {

class Fields {
 public:
  // Control characters and stray bytes are shown as escapes. Empty text counts as false.
  Fields& text(const std::string& name, std::string_view value);
  // The same, but line breaks and tabs stay.
  Fields& lines(const std::string& name, std::string_view value);
  Fields& flag(const std::string& name, bool value);
  Fields& part(const std::string& name, const Fields& value);
  // Appends to the list of that name.
  Fields& add(const std::string& name, const Fields& item);
  Fields& add_text(const std::string& name, std::string_view value) {
    return add(name, Fields().text("text", value));
  }

  // The whole page, with the asset `body` inside its frame.
  std::string render(const std::string& body);

 private:
  Fields& set(const std::string& name, const std::string& safe);

  kainjow::mustache::data data_;
};

}  // namespace atmost::web
