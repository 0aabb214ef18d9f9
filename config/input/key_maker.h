// Makes the key of each row of an input, without allocating.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/job/template.h"

namespace atmost {

class KeyMaker {
 public:
  // `bound` is the `key` template; with none, the key is the whole row.
  KeyMaker(std::optional<Template> bound, const std::vector<std::string>& columns);

  // Lasts until the next call. Empty if every value in it is blank, whatever text surrounds them.
  // Cut short, but still too long, if it is over the limit.
  std::string_view make(std::span<const std::string_view> values);

 private:
  bool append_whole_row(std::span<const std::string_view> values);
  bool append_template(std::span<const std::string_view> values);

  std::optional<Template> template_;
  std::vector<size_t> order_;          // the columns by name, so that moving one changes no key
  std::optional<size_t> only_column_;  // if the key is nothing but its value
  std::string key_;
};

}  // namespace atmost
